/* The input is a response's fields, an empty line, and a request's. */
#include "proxy/http/storing.h"
#include "tests/fuzz/heads.h"

static void check_ageing(const struct freshness *freshness, const struct directives *asked)
{
    bool was_allowed = true;

    assert(freshness->born_ms <= NOW_MS);
    for (int64_t later_ms = 1; later_ms < 100 * NOW_MS; later_ms *= 4) {
        enum reuse verdict = freshness_judge(freshness, asked, NOW_MS + later_ms);
        bool allowed = reuse_is_allowed(verdict);

        assert(!allowed || (was_allowed && !asked->no_cache && !freshness->always_validate));
        assert(verdict != REUSE_FRESH || later_ms < freshness->lifetime_s * INT64_C(1000));
        was_allowed = allowed;
    }
    assert(!was_allowed);
}

static void fuzz(struct str input)
{
    struct field_list response_list = take_fields(&input);
    struct field_list request_list = take_fields(&input);
    struct field_list stored = {0};
    struct fields response = fields_of(&response_list);
    struct fields request = fields_of(&request_list);
    struct directives given = directives_of_response(response);
    struct directives asked = directives_of_request(request);
    struct freshness freshness =
        freshness_of(200, response, &given, (struct round_trip){NOW_MS - 10, NOW_MS});
    struct storing_case facts = {request, &asked, 200, response, &given, &freshness};

    check_ageing(&freshness, &asked);
    if (storability_of(&facts) == STORABLE) {
        assert(!fields_have_member(response, FIELD_CACHE_CONTROL, STR("private")));
        assert(!fields_have_member(request, FIELD_CACHE_CONTROL, STR("no-store")));
        storing_select_fields(response, &given, &stored);
        assert(!fields_have(fields_of(&stored), FIELD_SET_COOKIE));
        check_fields(fields_of(&stored));
    }
    field_list_free(&stored);
    field_list_free(&request_list);
    field_list_free(&response_list);
}
