#include "proxy/peer/parcel.h"

#include "base/clock.h"
#include "base/wire.h"
#include "proxy/http/syntax.h"

#define LONGEST_AGE_MS (MOST_SECONDS * SECOND_MS)
#define MOST_FIELDS 4096

/* Clocks differ, so times travel as ages. */
void parcel_write_header(const struct entry *entry, int64_t now_ms, struct buf *out)
{
    struct entry_label label = entry_label(entry);
    struct stored stored = stored_of(entry);
    struct buf header = {0};
    struct field field;

    wire_put_str(&header, label.key);
    wire_put_str(&header, label.variant);
    wire_put_u64(&header, entry_length(entry));
    wire_put_u64(&header, (uint64_t)freshness_age_ms(&stored.freshness, now_ms));
    wire_put_u64(&header, (uint64_t)MAX(now_ms - stored.fetched_ms, 0));
    wire_put_u16(&header, stored.status);
    wire_put_u8(&header, (uint8_t)stored.minor_version);
    buf_add(&header, stored.origin.bytes, sizeof stored.origin.bytes);
    while (fields_next(&stored.fields, &field)) {
        wire_put_str(&header, field.name);
        wire_put_str(&header, field.value);
    }
    wire_put_str(out, buf_str(&header));
    buf_free(&header);
}

size_t parcel_header_size(struct str start)
{
    struct wire_reader in = {.rest = start};

    return PARCEL_LENGTH_SIZE + (size_t)wire_get_u32(&in);
}

static int64_t read_age_ms(struct wire_reader *in)
{
    uint64_t age_ms = wire_get_u64(in);

    return (int64_t)MIN(age_ms, (uint64_t)LONGEST_AGE_MS);
}

static bool read_fields(struct wire_reader *in, struct field_list *fields)
{
    while (in->rest.len > 0 && !in->failed) {
        struct str name = wire_get_str(in);
        struct str value = wire_get_str(in);
        struct field field = {field_id_of(name), name, value};

        if (!is_token(name) || !is_field_value(value) || fields->count >= MOST_FIELDS ||
            field_is_hop_by_hop(&field, (struct fields){0}))
            return false;
        field_list_add_copy(fields, &field);
    }
    return !in->failed;
}

static bool is_key(struct parcel *parcel)
{
    struct failure ignored;
    struct buf canonical = {0};

    if (!url_parse(parcel->key, &parcel->url, &ignored))
        return false;
    url_write_key(&parcel->url, &canonical);

    bool same = str_equal(buf_str(&canonical), parcel->key);

    buf_free(&canonical);
    return same;
}

/* Completes the head and the label, if the response may be stored. */
static bool label_parcel(struct parcel *parcel, struct stored stored, struct fields fields,
                         int64_t born_ms)
{
    struct directives directives = directives_of_response(fields);
    struct directives plain_request = directives_of_request((struct fields){0});
    struct round_trip trip = {stored.fetched_ms, stored.fetched_ms};
    struct field_list kept = {0};

    stored.freshness = freshness_of(stored.status, fields, &directives, trip);
    stored.freshness.born_ms = born_ms;

    struct storing_case facts = {
        .request_directives = &plain_request,
        .status = stored.status,
        .response = fields,
        .response_directives = &directives,
        .freshness = &stored.freshness,
    };

    if (storability_of(&facts) != STORABLE)
        return false;
    storing_select_fields(fields, &directives, &kept);
    stored.fields = fields_of(&kept);
    parcel->label = draft_label(&parcel->draft, parcel->key, &stored);
    field_list_free(&kept);
    return true;
}

bool parcel_read_header(struct str header, int64_t sent_ms, struct parcel *parcel,
                        struct error *err)
{
    struct wire_reader in = {.rest = str_skip(header, PARCEL_LENGTH_SIZE)};
    struct stored stored = {0};
    struct field_list fields = {0};
    bool sound;

    parcel->key = wire_get_str(&in);
    buf_add_str(&parcel->draft.variant, wire_get_str(&in));
    parcel->length = wire_get_u64(&in);
    int64_t born_ms = sent_ms - read_age_ms(&in);

    parcel->held_ms = read_age_ms(&in);
    stored.fetched_ms = sent_ms - parcel->held_ms;
    stored.status = wire_get_u16(&in);
    stored.minor_version = wire_get_u8(&in) > 0;
    struct str origin = wire_get_bytes(&in, sizeof stored.origin.bytes);

    if (!read_fields(&in, &fields) || stored.status > 999 || !is_key(parcel)) {
        sound = error_set(err, "its header is malformed");
    } else {
        memcpy(stored.origin.bytes, origin.ptr, sizeof stored.origin.bytes);
        sound = label_parcel(parcel, stored, fields_of(&fields), born_ms) ||
                error_set(err, "it holds a response that may not be stored");
    }
    field_list_free(&fields);
    return sound;
}

void parcel_free(struct parcel *parcel)
{
    draft_free(&parcel->draft);
    *parcel = (struct parcel){0};
}
