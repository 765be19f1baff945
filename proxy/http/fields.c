#include "proxy/http/fields.h"

#include "proxy/http/syntax.h"

#define USUAL_LIST_SIZE 500

static const struct str known_names[] = {[FIELD_OTHER] = STR_INIT(""),
#define X(id, name) [FIELD_##id] = STR_INIT(name),
                                         KNOWN_FIELDS(X)
#undef X
};

_Static_assert(COUNT_OF(known_names) <= 64, "a set of fields is one 64-bit word");

#define ALWAYS_HOP_BY_HOP                                                                \
    (FIELD_BIT(FIELD_CONNECTION) | FIELD_BIT(FIELD_KEEP_ALIVE) | FIELD_BIT(FIELD_TE) |   \
     FIELD_BIT(FIELD_TRANSFER_ENCODING) | FIELD_BIT(FIELD_UPGRADE) |                     \
     FIELD_BIT(FIELD_PROXY_CONNECTION) | FIELD_BIT(FIELD_PROXY_AUTHENTICATE) |           \
     FIELD_BIT(FIELD_PROXY_AUTHENTICATION_INFO) | FIELD_BIT(FIELD_PROXY_AUTHORIZATION) | \
     FIELD_BIT(FIELD_COPSE_FORWARD) | FIELD_BIT(FIELD_COPSE_PEER) |                      \
     FIELD_BIT(FIELD_COPSE_STATUS) | FIELD_BIT(FIELD_COPSE_VIA))

/* Most senders spell a name as we do, and the compiler can test for that in a few steps. */
static inline bool is_name(struct str name, struct str known)
{
    return name.len == known.len && ascii_lower(name.ptr[0]) == ascii_lower(known.ptr[0]) &&
           (str_equal(name, known) || str_equal_nocase(name, known));
}

enum field_id field_id_of(struct str name)
{
#define X(id, known)              \
    if (is_name(name, STR(known))) \
        return FIELD_##id;
    KNOWN_FIELDS(X)
#undef X
    return FIELD_OTHER;
}

void field_list_free(struct field_list *list)
{
    buf_free(&list->packed);
    *list = (struct field_list){0};
}

void field_list_clear(struct field_list *list)
{
    buf_truncate(&list->packed, 0);
    list->present = 0;
    list->count = 0;
}

static void begin_field(struct field_list *list, enum field_id id, struct str name)
{
    if (list->packed.data == NULL)
        buf_reserve(&list->packed, USUAL_LIST_SIZE);

    char *out = buf_extend(&list->packed, 1 + name.len + 1);

    out[0] = (char)id;
    memcpy(out + 1, name.ptr, name.len);
    out[1 + name.len] = '\0';
    list->present |= FIELD_BIT(id);
    list->count++;
}

struct buf *field_list_begin(struct field_list *list, enum field_id id)
{
    begin_field(list, id, known_names[id]);
    return &list->packed;
}

void field_list_end(struct field_list *list)
{
    buf_add_char(&list->packed, '\0');
}

void field_list_add_copy(struct field_list *list, const struct field *field)
{
    begin_field(list, field->id, field->name);
    buf_add_str(&list->packed, field->value);
    field_list_end(list);
}

void field_list_add(struct field_list *list, struct str name, struct str value)
{
    field_list_add_copy(list, &(struct field){field_id_of(name), name, value});
}

void field_list_add_known(struct field_list *list, enum field_id id, struct str value)
{
    field_list_add_copy(list, &(struct field){id, known_names[id], value});
}

void field_list_add_number(struct field_list *list, enum field_id id, uint64_t value)
{
    buf_add_decimal(field_list_begin(list, id), value);
    field_list_end(list);
}

void field_list_add_all(struct field_list *list, struct fields fields, uint64_t wanted)
{
    struct field field;

    while (fields_next(&fields, &field)) {
        if (wanted & FIELD_BIT(field.id))
            field_list_add_copy(list, &field);
    }
}

bool fields_next(struct fields *rest, struct field *field)
{
    if (rest->packed.len == 0)
        return false;
    field->id = (enum field_id)(unsigned char)rest->packed.ptr[0];
    field->name = str_from(rest->packed.ptr + 1);
    field->value = str_from(field->name.ptr + field->name.len + 1);

    size_t size = field->name.len + field->value.len + 3;

    rest->packed = (struct str){rest->packed.ptr + size, rest->packed.len - size};
    return true;
}

bool fields_next_of(struct fields *rest, enum field_id id, struct str *value)
{
    struct field field;

    if (!fields_have(*rest, id))
        return false;
    while (fields_next(rest, &field)) {
        if (field.id == id) {
            *value = field.value;
            return true;
        }
    }
    return false;
}

struct str fields_get(struct fields fields, enum field_id id)
{
    struct str value;

    return fields_next_of(&fields, id, &value) ? value : STR("");
}

size_t fields_count_of(struct fields fields, enum field_id id)
{
    struct str value;
    size_t count = 0;

    while (fields_next_of(&fields, id, &value))
        count++;
    return count;
}

void fields_write(struct fields fields, uint64_t wanted, struct buf *out)
{
    struct field field;

    while (fields_next(&fields, &field)) {
        if ((wanted & FIELD_BIT(field.id)) == 0)
            continue;
        buf_add_str(out, field.name);
        buf_add_str(out, STR(": "));
        buf_add_str(out, field.value);
        buf_add_str(out, STR("\r\n"));
    }
}

bool members_next(struct members *members, struct str *member)
{
    while (!list_next_member(&members->line, member)) {
        if (!fields_next_of(&members->rest, members->id, &members->line))
            return false;
    }
    return true;
}

bool fields_have_member(struct fields fields, enum field_id id, struct str wanted)
{
    struct str line;

    while (fields_next_of(&fields, id, &line)) {
        if (list_has_member(line, wanted))
            return true;
    }
    return false;
}

bool field_is_hop_by_hop(const struct field *field, struct fields fields)
{
    return (ALWAYS_HOP_BY_HOP & FIELD_BIT(field->id)) != 0 ||
           fields_have_member(fields, FIELD_CONNECTION, field->name);
}
