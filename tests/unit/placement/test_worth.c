#include "tests/unit/unit.h"

#include <math.h>

#include "placement/worth.h"
#include "tests/unit/placement/trees.h"

static const uint32_t sibling[] = {A2};
static const uint32_t far_cache[] = {B1};

static double worth(enum objective objective, struct copy copy)
{
    struct tree *tree = two_sites();
    double result = worth_to_group(tree, objective, &copy);

    tree_free(tree);
    return result;
}

static double fetch_cost(enum objective objective, struct copy copy)
{
    struct tree *tree = two_sites();
    double result = worth_as_fetch_cost(tree, objective, &copy);

    tree_free(tree);
    return result;
}

TEST(the_only_copy_saves_the_way_to_the_origin)
{
    struct copy copy = {.size = 100, .cache = A1, .demand = {.own = 10}};

    assert_near(worth(OBJECTIVE_BYTES, copy), 9.4 * 63, 1e-9);
    assert_near(worth(OBJECTIVE_REQUESTS, copy), 9.4 * 63 / 100, 1e-9);
    copy.demand = (struct demand){.peers = 10, .peer_distance = 40};
    assert_near(worth(OBJECTIVE_BYTES, copy), 9.4 * 60, 1e-9);
}

TEST(of_several_copies_exactly_one_counts_as_the_last)
{
    static const uint32_t others[][2] = {[A1] = {A2, B1}, [A2] = {A1, B1}, [B1] = {A1, A2}};
    unsigned times_last[COUNT_OF(others)] = {0};

    for (uint64_t id = 0; id < 300; id++) {
        unsigned last_copies = 0;

        for (uint32_t cache = 0; cache < COUNT_OF(others); cache++) {
            struct copy copy = {id, 1, cache, {.own = 10}, others[cache], 2, NULL};
            bool is_last = worth(OBJECTIVE_BYTES, copy) > 10 * 15;

            last_copies += is_last;
            times_last[cache] += is_last;
        }
        assert_int_equal(last_copies, 1);
    }
    for (uint32_t cache = 0; cache < COUNT_OF(others); cache++)
        assert_in_range(times_last[cache], 70, 130);
}

TEST(the_planned_copy_counts_as_the_last_once_it_exists)
{
    for (uint64_t id = 0; id < 20; id++) {
        struct share_item plan = {.id = id, .home = A2};
        struct copy copy = {id, 1, A1, {.own = 3}, sibling, 1, &plan};

        assert_near(worth(OBJECTIVE_BYTES, copy), 2.4 * 3 * 3 / (3 + 8), 1e-9);
        copy.holder_count = 0;
        assert_near(worth(OBJECTIVE_BYTES, copy), 2.4 * 63, 1e-9);
    }
}

TEST(a_plan_only_raises_what_it_places)
{
    struct share_item plan = {.worth = 100, .home = NO_CACHE, .keep = true};
    struct copy copy = {.size = 1, .cache = A1, .plan = &plan};

    assert_near(worth(OBJECTIVE_BYTES, copy), 100, 0);
    assert_near(fetch_cost(OBJECTIVE_BYTES, copy), 100, 0);
    copy.demand.own = 10;
    assert_near(worth(OBJECTIVE_BYTES, copy), 9.4 * 63, 1e-9);
    plan.keep = false;
    assert_near(fetch_cost(OBJECTIVE_BYTES, copy), 64, 0);
}

TEST(worth_is_always_finite_and_above_zero)
{
    static const struct demand demands[] = {
        {0, 0, 0, 0}, {0.1, 0, 0, 1}, {0, 5, 1000, 5}, {1e9, 1e9, 0, 0}};
    static const uint64_t sizes[] = {0, 1, UINT64_MAX};
    static const float plan_worths[] = {0, NAN, INFINITY};

    for (size_t i = 0; i < COUNT_OF(demands); i++) {
        for (size_t j = 0; j < COUNT_OF(sizes); j++) {
            struct share_item plan = {.worth = plan_worths[j], .home = A2, .keep = true};
            struct copy copy = {1, sizes[j], A1, demands[i], sibling, 1, &plan};
            double by_request = worth(OBJECTIVE_REQUESTS, copy);
            double by_byte = worth(OBJECTIVE_BYTES, copy);

            assert_true(by_request > 0 && isfinite(by_request));
            assert_true(by_byte > 0 && isfinite(by_byte));
        }
    }
}

TEST(fetch_cost_ignores_demand)
{
    struct copy copy = {1, 8, A1, {.own = 1000}, far_cache, 1, NULL};

    assert_near(fetch_cost(OBJECTIVE_BYTES, copy), 16, 0);
    assert_near(fetch_cost(OBJECTIVE_REQUESTS, copy), 2, 0);
    copy.holder_count = 0;
    assert_near(fetch_cost(OBJECTIVE_BYTES, copy), 64, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_only_copy_saves_the_way_to_the_origin),
        cmocka_unit_test(of_several_copies_exactly_one_counts_as_the_last),
        cmocka_unit_test(the_planned_copy_counts_as_the_last_once_it_exists),
        cmocka_unit_test(a_plan_only_raises_what_it_places),
        cmocka_unit_test(worth_is_always_finite_and_above_zero),
        cmocka_unit_test(fetch_cost_ignores_demand),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
