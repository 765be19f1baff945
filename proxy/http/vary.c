#include "proxy/http/vary.h"

#include <stdlib.h>

#include "proxy/http/syntax.h"

#define MOST_SORTED_MEMBERS 16
#define MOST_NAMES 32

enum normal_form {
    FORM_VERBATIM,  /* Not a list: a comma and its blanks may be data. */
    FORM_LIST,      /* Blanks around commas do not count. */
    FORM_CASELESS,  /* Nor do case and other blanks. */
    FORM_UNORDERED, /* Nor does order. */
};

/* Order counts in Accept-Language, as many origins take it for preference. */
static enum normal_form form_of(struct str name)
{
    static const struct {
        struct str name;
        enum normal_form form;
    } forms[] = {
        {STR_INIT("Accept-Encoding"), FORM_UNORDERED}, {STR_INIT("Accept-Charset"), FORM_UNORDERED},
        {STR_INIT("Accept-Language"), FORM_CASELESS},  {STR_INIT("Cookie"), FORM_VERBATIM},
        {STR_INIT("Authorization"), FORM_VERBATIM},    {STR_INIT("User-Agent"), FORM_VERBATIM},
        {STR_INIT("Referer"), FORM_VERBATIM},
    };

    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        if (str_equal_nocase(name, forms[i].name))
            return forms[i].form;
    }
    return FORM_LIST;
}

bool vary_is_on_everything(struct fields response)
{
    struct members members = members_of(response, FIELD_VARY);
    struct str name;
    size_t count = 0;

    while (members_next(&members, &name)) {
        /* What is not a name, such as two with no comma between, could mean anything. */
        if (str_equal(name, STR("*")) || !is_token(name) || ++count > MOST_NAMES)
            return true;
    }
    return false;
}

static void write_caseless(struct str member, struct buf *out)
{
    while (member.len > 0) {
        buf_add_lower(out, str_trim(str_cut(&member, ';')));
        if (member.len > 0)
            buf_add_char(out, ';');
    }
}

static void write_line(struct str value, enum normal_form form, struct buf *out)
{
    struct str member;

    if (form == FORM_VERBATIM) {
        buf_add_str(out, value);
        buf_add_char(out, '\r');
        return;
    }
    while (list_next_member(&value, &member)) {
        if (form == FORM_LIST)
            buf_add_str(out, member);
        else
            write_caseless(member, out);
        buf_add_char(out, ',');
    }
}

static int compare_members(const void *left, const void *right)
{
    const struct str *a = left;
    const struct str *b = right;

    if (a->len != b->len)
        return a->len < b->len ? -1 : 1;
    return memcmp(a->ptr, b->ptr, a->len);
}

/* Sorts the list that begins at `start`, unless it is too long to be a real one. */
static void sort_members(struct buf *out, size_t start)
{
    struct str members[MOST_SORTED_MEMBERS];
    struct str rest = str_skip(buf_str(out), start);
    struct buf sorted = {0};
    size_t count = 0;

    while (count < MOST_SORTED_MEMBERS && list_next_member(&rest, &members[count]))
        count++;
    if (count < 2 || rest.len > 0)
        return;
    qsort(members, count, sizeof *members, compare_members);
    for (size_t i = 0; i < count; i++) {
        buf_add_str(&sorted, members[i]);
        buf_add_char(&sorted, ',');
    }
    buf_truncate(out, start);
    buf_add_str(out, buf_str(&sorted));
    buf_free(&sorted);
}

/* "name" if the request lacks the field, else "name:values". */
static void write_field(struct str name, struct fields request, struct buf *out)
{
    enum normal_form form = form_of(name);
    struct fields rest = request;
    struct field field;

    buf_add_lower(out, name);
    size_t colon = out->len;

    while (fields_next(&rest, &field)) {
        /* What the origin is not shown cannot have chosen the response; Host is in the key. */
        if (!str_equal_nocase(field.name, name) || field.id == FIELD_HOST ||
            field_is_hop_by_hop(&field, request))
            continue;
        if (out->len == colon)
            buf_add_char(out, ':');
        write_line(field.value, form, out);
    }
    if (form == FORM_UNORDERED)
        sort_members(out, colon + 1);
    buf_add_char(out, '\n');
}

static bool is_written(struct str variant, struct str name)
{
    while (variant.len > 0) {
        struct str line = str_cut(&variant, '\n');

        if (str_equal_nocase(str_cut(&line, ':'), name))
            return true;
    }
    return false;
}

void vary_write_variant(struct fields response, struct fields request, struct buf *out)
{
    struct members members = members_of(response, FIELD_VARY);
    size_t start = out->len;
    struct str name;

    while (members_next(&members, &name)) {
        if (!is_written(str_skip(buf_str(out), start), name))
            write_field(name, request, out);
    }
}
