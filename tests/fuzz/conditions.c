/* The input is a response's fields, an empty line, and a request's. */
#include "proxy/http/conditions.h"
#include "tests/fuzz/heads.h"

static void fuzz(struct str input)
{
    struct field_list response_list = take_fields(&input);
    struct field_list request_list = take_fields(&input);
    struct field_list validators = {0};
    struct fields response = fields_of(&response_list);
    struct fields request = fields_of(&request_list);

    if (conditions_say_unchanged(request, 200, response, NOW_S))
        assert((request.present & CACHE_CONDITIONS) != 0);
    assert(!conditions_say_unchanged(request, 404, response, NOW_S));
    if (fields_have(request, FIELD_IF_RANGE) && conditions_allow_range(request, response, NOW_S)) {
        assert(has_validator(response));
        assert(!str_starts_with(fields_get(request, FIELD_IF_RANGE), STR("W/")));
    }
    assert(validators_agree(response, response));
    conditions_add_validators(response, &validators);
    assert((validators.count > 0) == has_validator(response));
    check_fields(fields_of(&validators));
    field_list_free(&validators);
    field_list_free(&request_list);
    field_list_free(&response_list);
}
