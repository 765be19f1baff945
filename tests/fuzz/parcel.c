#include "proxy/peer/parcel.h"
#include "proxy/peer/waybill.h"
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

/* The input as the value of Copse-Forward. No time that it names lies in the future. */
static void check_waybill(struct str value)
{
    struct field_list fields = {0};
    struct call_waybill call;
    struct answer_waybill answer;
    struct failure failure;

    field_list_add_known(&fields, FIELD_COPSE_FORWARD, value);
    if (waybill_read_call(fields_of(&fields), NOW_MS, &call))
        assert(call.purged_ms <= NOW_MS);
    if (waybill_read_answer(fields_of(&fields), NOW_MS, NOW_MS, &answer))
        assert(answer.pedigree.born_ms <= NOW_MS && answer.pedigree.fetched_ms <= NOW_MS);
    if (waybill_read_failure(fields_of(&fields), &failure))
        assert(fault_is_upstream(failure.fault));
    field_list_free(&fields);
}

static void fuzz(struct str input)
{
    struct parcel parcel = {0};
    struct error err;

    if (parcel_read_header(input, NOW_MS, &parcel, &err))
        check_parcel(&parcel);
    parcel_free(&parcel);
    if (is_field_value(input))
        check_waybill(input);
}
