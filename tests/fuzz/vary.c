/* The input is a response's fields, an empty line, and a request's. */
#include "proxy/http/vary.h"
#include "tests/fuzz/heads.h"

/* A field changes the variant if and only if the response varies on it. */
static void check_adding(struct str name, struct fields response, struct field_list *request)
{
    struct buf before = {0};
    struct buf after = {0};
    struct field field = {field_id_of(name), name, STR("other")};
    bool counts = fields_have_member(response, FIELD_VARY, name) &&
                  !field_is_hop_by_hop(&field, fields_of(request));

    vary_write_variant(response, fields_of(request), &before);
    field_list_add_copy(request, &field);
    vary_write_variant(response, fields_of(request), &after);
    assert(counts != str_equal(buf_str(&before), buf_str(&after)));
    buf_free(&before);
    buf_free(&after);
}

static void fuzz(struct str input)
{
    struct field_list response = take_fields(&input);
    struct field_list request = take_fields(&input);

    if (!vary_is_on_everything(fields_of(&response))) {
        assert(!fields_have_member(fields_of(&response), FIELD_VARY, STR("*")));
        check_adding(STR("Cookie"), fields_of(&response), &request);
        check_adding(STR("Accept-Encoding"), fields_of(&response), &request);
        check_adding(STR("X"), fields_of(&response), &request);
    }
    field_list_free(&request);
    field_list_free(&response);
}
