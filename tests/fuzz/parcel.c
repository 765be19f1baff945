#include "proxy/peer/parcel.h"
#include "tests/fuzz/heads.h"

/* What was taken in is fit to serve. */
static void check_parcel(const struct parcel *parcel)
{
    struct meter meter = {0};
    struct stream *stream = stream_create(&meter, parcel->length, STREAM_KEEP, NULL);
    struct entry *entry = entry_of_stream(&parcel->label, stream);
    struct stored stored = stored_of(entry);

    check_fields(stored.fields);
    assert(stored.status >= 200 && stored.status <= 999 && stored.freshness.born_ms <= NOW_MS);
    assert(!fields_have(stored.fields, FIELD_SET_COOKIE));
    assert(!fields_have(stored.fields, FIELD_TRANSFER_ENCODING));
    assert(!fields_have_member(stored.fields, FIELD_CACHE_CONTROL, STR("private")));
    assert(str_starts_with(parcel->label.key, STR("http://")));
    entry_release(entry);
    stream_release(stream);
}

static void fuzz(struct str input)
{
    struct parcel parcel = {0};
    struct error err;

    if (parcel_read_header(input, NOW_MS, &parcel, &err))
        check_parcel(&parcel);
    parcel_free(&parcel);
}
