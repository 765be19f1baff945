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
static ALWAYS_INLINE bool is_name(struct str name, struct str known)
{
    return name.len == known.len && ascii_lower(name.ptr[0]) == ascii_lower(known.ptr[0]) &&
           (str_equal(name, known) || str_equal_nocase(name, known));
}

enum field_id field_id_of(struct str name)
{
#define X(id, known)               \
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

/* Returns room for `value_size` bytes behind the name. */
static char *begin_field(struct field_list *list, enum field_id id, struct str name,
                         size_t value_size)
{
    if (name.ptr == known_names[id].ptr || str_equal(name, known_names[id]))
        name.len = 0;
    if (list->packed.data == NULL)
        buf_reserve(&list->packed, USUAL_LIST_SIZE);

    char *out = buf_extend(&list->packed, 1 + name.len + 1 + value_size);

    *out++ = (char)id;
    out = str_copy_to(out, name);
    *out++ = '\0';
    list->present |= FIELD_BIT(id);
    list->count++;
    return out;
}

struct buf *field_list_begin(struct field_list *list, enum field_id id)
{
    (void)begin_field(list, id, known_names[id], 0);
    return &list->packed;
}

void field_list_end(struct field_list *list)
{
    buf_add_char(&list->packed, '\0');
}

void field_list_add_copy(struct field_list *list, const struct field *field)
{
    char *value = begin_field(list, field->id, field->name, field->value.len + 1);

    *str_copy_to(value, field->value) = '\0';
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

    const char *start = rest->packed.ptr;
    struct str spelling = start[1] != '\0' ? str_from(start + 1) : (struct str){0};

    field->id = (enum field_id)(unsigned char)start[0];
    field->name = spelling.len > 0 ? spelling : known_names[field->id];
    field->value = str_from(start + 1 + spelling.len + 1);

    size_t size = spelling.len + field->value.len + 3;

    rest->packed = (struct str){start + size, rest->packed.len - size};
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

static size_t written_size(const struct field *field)
{
    return field->name.len + strlen(": ") + field->value.len + strlen("\r\n");
}

void fields_write(struct fields fields, uint64_t wanted, struct buf *out)
{
    struct field field;

    while (fields_next(&fields, &field)) {
        if ((wanted & FIELD_BIT(field.id)) == 0)
            continue;

        char *line = buf_extend(out, written_size(&field));

        line = str_copy_to(str_copy_to(line, field.name), STR(": "));
        (void)str_copy_to(str_copy_to(line, field.value), STR("\r\n"));
    }
}

size_t fields_written_size(struct fields fields)
{
    struct field field;
    size_t size = 0;

    while (fields_next(&fields, &field))
        size += written_size(&field);
    return size;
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

/* Nearly always it says "keep-alive", which need not be looked up for each field. */
static bool connection_names_others(struct fields fields)
{
    struct members options = members_of(fields, FIELD_CONNECTION);
    struct str option;

    while (members_next(&options, &option)) {
        if ((ALWAYS_HOP_BY_HOP & FIELD_BIT(field_id_of(option))) == 0)
            return true;
    }
    return false;
}

void field_list_add_end_to_end(struct field_list *list, struct fields fields, uint64_t wanted)
{
    struct fields rest = fields;
    struct fields naming = connection_names_others(fields) ? fields : (struct fields){0};
    struct field field;

    while (fields_next(&rest, &field)) {
        if ((wanted & FIELD_BIT(field.id)) && !field_is_hop_by_hop(&field, naming))
            field_list_add_copy(list, &field);
    }
}
