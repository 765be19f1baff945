#include "proxy/http/stored.h"

#include "base/hash.h"
#include "base/wire.h"
#include "proxy/http/syntax.h"

/* A head is the set of its fields, whether it has the struct's rare members, the struct up to those
 * or up to its fields, and then the fields themselves. */
#define STRUCT_AT (sizeof(uint64_t) + sizeof(bool))
#define USUAL_SIZE offsetof(struct stored, sliced_length)
#define FULL_SIZE offsetof(struct stored, fields)
/* Added to the form if a treatment follows it. */
#define IS_TREATED 0x80
#define MOST_FIELDS 4096
/* Some thousand years, which leaves room to compute with. */
#define FARTHEST_MS (INT64_C(1) << 47)

struct stored stored_of_head(struct str head)
{
    struct stored stored = {0};
    bool is_full = head.ptr[STRUCT_AT - 1] != 0;

    memcpy(&stored.fields.present, head.ptr, sizeof stored.fields.present);
    if (is_full)
        memcpy(&stored, head.ptr + STRUCT_AT, FULL_SIZE);
    else
        memcpy(&stored, head.ptr + STRUCT_AT, USUAL_SIZE);
    stored.fields.packed = str_skip(head, STRUCT_AT + (is_full ? FULL_SIZE : USUAL_SIZE));
    return stored;
}

uint64_t stored_length(const struct entry *entry)
{
    struct stored stored = stored_of(entry);

    return stored.form == FORM_SLICED ? stored.sliced_length : entry_length(entry);
}

static void write_head(const struct stored *stored, struct buf *head)
{
    bool is_full = stored->form != FORM_WHOLE || !treatment_is_plain(&stored->treatment);

    buf_reserve(head, STRUCT_AT + FULL_SIZE + stored->fields.packed.len);
    buf_add(head, &stored->fields.present, sizeof stored->fields.present);
    buf_add_char(head, (char)is_full);
    buf_add(head, stored, is_full ? FULL_SIZE : USUAL_SIZE);
    buf_add_str(head, stored->fields.packed);
}

void stored_encode(struct str head, int64_t base_ms, struct buf *out)
{
    struct stored stored = stored_of_head(head);
    bool is_treated = !treatment_is_plain(&stored.treatment);
    struct field field;

    wire_put_u8(out, (uint8_t)(stored.form | (is_treated ? IS_TREATED : 0)));
    if (is_treated)
        treatment_write(&stored.treatment, out);
    wire_put_u64(out, stored.sliced_length);
    wire_put_u64(out, (uint64_t)(base_ms - stored.freshness.born_ms));
    wire_put_u64(out, (uint64_t)(base_ms - stored.fetched_ms));
    wire_put_u16(out, stored.status);
    wire_put_u8(out, (uint8_t)stored.minor_version);
    buf_add(out, stored.origin.bytes, sizeof stored.origin.bytes);
    while (fields_next(&stored.fields, &field)) {
        wire_put_str(out, field.name);
        wire_put_str(out, field.value);
    }
}

static int64_t read_time_ms(struct wire_reader *in, int64_t base_ms, int64_t now_ms)
{
    int64_t distance_ms = (int64_t)wire_get_u64(in);

    distance_ms = MAX(MIN(distance_ms, FARTHEST_MS), -FARTHEST_MS);
    return MIN(base_ms - distance_ms, now_ms);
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

/* Works out the freshness by today's rules, and writes the head if they let it be stored. */
static bool rebuild_head(struct stored stored, struct fields fields, struct buf *head)
{
    struct directives directives = directives_of_response(fields);
    struct directives plain_request = directives_of_request((struct fields){0});
    struct round_trip trip = {stored.fetched_ms, stored.fetched_ms};
    int64_t born_ms = stored.freshness.born_ms;
    struct field_list kept = {0};
    struct storing_case facts = {
        .request_directives = &plain_request,
        .status = stored.status,
        .response = fields,
        .response_directives = &directives,
        .freshness = &stored.freshness,
    };

    stored.freshness = freshness_of(stored.status, fields, &directives, trip);
    stored.freshness.born_ms = born_ms;
    treatment_adjust(&stored.treatment, stored.status, fields, stored.fetched_ms,
                     &stored.freshness);
    if (stored.form == FORM_SLICE ? fields.packed.len > 0
                                  : treatment_storability(&stored.treatment, &facts) != STORABLE)
        return false;
    storing_select_fields(fields, &directives, &kept);
    stored.fields = fields_of(&kept);
    write_head(&stored, head);
    field_list_free(&kept);
    return true;
}

bool stored_decode(struct str encoded, int64_t base_ms, int64_t now_ms, struct buf *head,
                   struct error *err)
{
    struct wire_reader in = {.rest = encoded};
    struct stored stored = {0};
    struct field_list fields = {0};
    uint8_t form = wire_get_u8(&in);
    bool sound = (form & IS_TREATED) == 0 || treatment_read(&in, &stored.treatment);

    form &= (uint8_t)~IS_TREATED;
    stored.sliced_length = wire_get_u64(&in);
    stored.freshness.born_ms = read_time_ms(&in, base_ms, now_ms);
    stored.fetched_ms = read_time_ms(&in, base_ms, now_ms);
    stored.status = wire_get_u16(&in);
    stored.minor_version = wire_get_u8(&in) > 0;
    struct str origin = wire_get_bytes(&in, sizeof stored.origin.bytes);

    if (!sound || !read_fields(&in, &fields) || form > FORM_SLICE || stored.status < 200 ||
        stored.status > 999 || stored.sliced_length > INT64_MAX ||
        (form == FORM_SLICED) != (stored.sliced_length > 0)) {
        sound = error_set(err, "its header is malformed");
    } else {
        stored.form = (enum form)form;
        memcpy(stored.origin.bytes, origin.ptr, sizeof stored.origin.bytes);
        sound = rebuild_head(stored, fields_of(&fields), head) ||
                error_set(err, "it holds a response that may not be stored");
    }
    field_list_free(&fields);
    return sound;
}

void draft_free(struct draft *draft)
{
    buf_free(&draft->head);
    buf_free(&draft->variant);
}

struct entry_label draft_label(struct draft *draft, struct str key, const struct stored *stored)
{
    write_head(stored, &draft->head);
    return (struct entry_label){
        .id = hash_str(key),
        .key = key,
        .variant = buf_str(&draft->variant),
        .head = buf_str(&draft->head),
    };
}
