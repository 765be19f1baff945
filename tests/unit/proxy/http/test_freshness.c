/* What must hold of the freshness rules for any response, tried on seeded random ones. */
#include "tests/unit/unit.h"

#include <time.h>

#include "base/clock.h"
#include "base/rng.h"
#include "proxy/http/date.h"
#include "proxy/http/lease.h"
#include "proxy/http/storing.h"

#define TRIALS 20000
#define NOW_S INT64_C(1700000000)
#define NOW_MS (NOW_S * SECOND_MS)

#define PICK(rng, choices) (choices)[rng_below((rng), COUNT_OF(choices))]

struct trial {
    struct rng rng;
    unsigned status;
    struct field_list request;
    struct field_list response;
    int64_t now_ms;
};

static void add_directive(struct field_list *list, const char *text)
{
    field_list_add_known(list, FIELD_CACHE_CONTROL, str_from(text));
}

static void maybe_add_date(struct trial *trial, enum field_id id, int64_t spread_s)
{
    int64_t offset_s = (int64_t)rng_below(&trial->rng, (uint64_t)(2 * spread_s)) - spread_s;

    if (rng_below(&trial->rng, 2) == 0)
        return;
    date_write(NOW_S + offset_s, field_list_begin(&trial->response, id));
    field_list_end(&trial->response);
}

static struct trial trial_of(uint64_t seed)
{
    static const unsigned statuses[] = {200, 200, 200, 204, 302, 404, 500, 599};
    static const char *const of_responses[] = {
        "max-age=0",
        "max-age=30",
        "max-age=90",
        "max-age=x",
        "s-maxage=50",
        "public",
        "no-cache",
        "must-revalidate",
        "proxy-revalidate",
        "immutable",
        "stale-while-revalidate=40",
        "stale-if-error=40",
        "other=\"a, b\"",
    };
    static const char *const of_requests[] = {"max-age=20", "min-fresh=10", "max-stale=30",
                                              "max-stale", "stale-if-error=30"};
    struct trial trial = {.rng = {seed}};

    trial.status = PICK(&trial.rng, statuses);
    trial.now_ms = NOW_MS + (int64_t)rng_below(&trial.rng, 100 * SECOND_MS);
    for (uint64_t left = rng_below(&trial.rng, 4); left > 0; left--)
        add_directive(&trial.response, PICK(&trial.rng, of_responses));
    for (uint64_t left = rng_below(&trial.rng, 3); left > 0; left--)
        add_directive(&trial.request, PICK(&trial.rng, of_requests));
    maybe_add_date(&trial, FIELD_DATE, 20);
    maybe_add_date(&trial, FIELD_EXPIRES, 100);
    maybe_add_date(&trial, FIELD_LAST_MODIFIED, 1000);
    return trial;
}

struct verdicts {
    bool fresh;
    bool reusable;
    bool covers_failure;
    bool storable;
};

static struct verdicts judge(const struct trial *trial)
{
    struct fields response = fields_of(&trial->response);
    struct directives asked = directives_of_request(fields_of(&trial->request));
    struct directives given = directives_of_response(response);
    struct freshness freshness =
        freshness_of(trial->status, response, &given, (struct round_trip){NOW_MS - 200, NOW_MS});
    struct storing_case facts = {
        fields_of(&trial->request), &asked, trial->status, response, &given, &freshness};
    enum reuse reuse = freshness_judge(&freshness, &asked, trial->now_ms);

    return (struct verdicts){
        .fresh = reuse == REUSE_FRESH,
        .reusable = reuse_is_allowed(reuse),
        .covers_failure = freshness_covers_failure(&freshness, &asked, 0, trial->now_ms),
        .storable = storability_of(&facts) == STORABLE,
    };
}

typedef void change_function(struct trial *trial);
typedef bool property_function(struct verdicts before, struct verdicts after);

static void check(change_function *change, property_function *holds)
{
    unsigned changed = 0;

    for (unsigned seed = 0; seed < TRIALS; seed++) {
        struct trial trial = trial_of(seed);
        struct verdicts before = judge(&trial);

        change(&trial);
        struct verdicts after = judge(&trial);

        if (!holds(before, after))
            fail_msg("not so with seed %u", seed);
        changed += memcmp(&before, &after, sizeof before) != 0;
        field_list_free(&trial.request);
        field_list_free(&trial.response);
    }
    assert_true(changed > TRIALS / 50);
}

static bool allows_no_more(struct verdicts before, struct verdicts after)
{
    return after.fresh <= before.fresh && after.reusable <= before.reusable &&
           after.covers_failure <= before.covers_failure;
}

static void let_time_pass(struct trial *trial)
{
    trial->now_ms += (int64_t)rng_below(&trial->rng, MINUTE_MS);
}

static void add_age(struct trial *trial)
{
    field_list_add_number(&trial->response, FIELD_AGE, rng_below(&trial->rng, 60));
}

TEST(nothing_gets_fresher_with_time_or_age)
{
    check(let_time_pass, allows_no_more);
    check(add_age, allows_no_more);
}

static void ask_for_more(struct trial *trial)
{
    static const char *const demands[] = {"no-cache", "max-age=0", "max-age=15", "min-fresh=20"};

    add_directive(&trial->request, PICK(&trial->rng, demands));
}

TEST(a_stricter_request_never_allows_more)
{
    check(ask_for_more, allows_no_more);
}

static void forbid_stale_use(struct trial *trial)
{
    static const char *const bans[] = {"must-revalidate", "proxy-revalidate", "no-cache"};

    add_directive(&trial->response, PICK(&trial->rng, bans));
}

static bool is_used_only_fresh(struct verdicts before, struct verdicts after)
{
    return allows_no_more(before, after) && after.reusable == after.fresh;
}

TEST(what_must_be_revalidated_is_never_used_stale)
{
    check(forbid_stale_use, is_used_only_fresh);
}

static void forbid_storing(struct trial *trial)
{
    static const char *const bans[] = {"private",         "no-store",           "PRIVATE",
                                       "a=\"b, No-Store", "max-age=9; private", "private=\"\""};

    if (rng_below(&trial->rng, 4) == 0)
        add_directive(&trial->request, "no-store");
    else
        add_directive(&trial->response, PICK(&trial->rng, bans));
}

static bool is_not_storable(struct verdicts before, struct verdicts after)
{
    (void)before;
    return !after.storable;
}

TEST(private_and_no_store_outweigh_everything)
{
    check(forbid_storing, is_not_storable);
}

TEST(dates_come_back_from_all_three_forms)
{
    struct rng rng = {1};

    for (int i = 0; i < TRIALS; i++) {
        time_t moment = (time_t)rng_below(&rng, 4 * NOW_S);
        char forms[3][64];
        struct buf written = {0};
        struct tm when;

        gmtime_r(&moment, &when);
        assert_true(strftime(forms[0], sizeof forms[0], "%a, %d %b %Y %T GMT", &when));
        assert_true(strftime(forms[1], sizeof forms[1], "%A, %d-%b-%Y %T GMT", &when));
        assert_true(strftime(forms[2], sizeof forms[2], "%a %b %e %T %Y", &when));
        char *year = strrchr(forms[1], '-') + 1;

        memmove(year, year + 2, strlen(year + 2) + 1);
        date_write(moment, &written);
        assert_string_equal(buf_text(&written), forms[0]);
        for (size_t form = 0; form < COUNT_OF(forms); form++) {
            int64_t read_s;

            assert_true(date_parse(str_from(forms[form]), moment + 1000000, &read_s));
            assert_int_equal(read_s, moment);
        }
        buf_free(&written);
    }
}

TEST(a_lease_covers_a_copy_only_within_all_three_of_its_bounds)
{
    struct lease_terms terms = {.since_ms = 1000, .until_ms = 9000, .longest_ms = 5000};
    struct freshness stale = {0};

    assert_int_equal(lease_state_of(&terms, 200, &stale, 1000, 2000), LEASE_UNHEARD);
    assert_int_equal(lease_state_of(&terms, 200, &stale, 1001, 6000), LEASE_HELD);
    assert_int_equal(lease_state_of(&terms, 200, &stale, 1001, 6001), LEASE_TOO_OLD);
    assert_int_equal(lease_state_of(&terms, 200, &stale, 8000, 8999), LEASE_HELD);
    assert_int_equal(lease_state_of(&terms, 200, &stale, 8000, 9000), LEASE_LAPSED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_gets_fresher_with_time_or_age),
        cmocka_unit_test(a_stricter_request_never_allows_more),
        cmocka_unit_test(what_must_be_revalidated_is_never_used_stale),
        cmocka_unit_test(private_and_no_store_outweigh_everything),
        cmocka_unit_test(dates_come_back_from_all_three_forms),
        cmocka_unit_test(a_lease_covers_a_copy_only_within_all_three_of_its_bounds),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
