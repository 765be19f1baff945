/* Korupolu and Dahlin's algorithms. The paper's plots give no numbers, so the tables are those of
 * an independent implementation, in percent of the cost without caches. */
#include <math.h>

#include "replay/papers/korupolu_trial.h"
#include "replay/sim/scheme.h"
#include "tests/unit/unit.h"

static void expect_near(const char *what, double actual, double expected, double tolerance)
{
    if (!(fabs(actual - expected) <= tolerance))
        fail_msg("%s gives %.4f, not %.4f within %g", what, actual, expected, tolerance);
}

static const struct scheme *named(const char *name)
{
    const struct scheme *scheme = scheme_find(str_from(name));

    assert_non_null(scheme);
    return scheme;
}

static struct korupolu_workload workload_with(enum korupolu_pattern pattern, double cache,
                                              double idle)
{
    struct korupolu_parameters parameters = KORUPOLU_DEFAULTS;

    parameters.pattern = pattern;
    parameters.cache = cache;
    parameters.idle = idle;
    return korupolu_workload_build(&parameters);
}

TEST(placement_matches_the_reference)
{
    /* How ties are broken moves the two heuristics, and nothing else. */
    static const struct {
        const char *name;
        double tolerance;
    } algorithms[] = {{"optimal", 1e-4}, {"amortizing", 0.6}, {"greedy", 0.6}, {"mfu", 1e-4}};
    static const struct {
        enum korupolu_pattern pattern;
        double cache;
        double percent[4];
    } rows[] = {
        {KORUPOLU_UNIFORM, 0.01, {84.5000, 84.50, 84.50, 98.5429}},
        {KORUPOLU_UNIFORM, 0.05, {58.1190, 59.57, 59.57, 92.7143}},
        {KORUPOLU_UNIFORM, 0.10, {38.7772, 39.58, 39.58, 85.4286}},
        {KORUPOLU_UNIFORM, 0.20, {19.3903, 20.99, 20.91, 70.8571}},
        {KORUPOLU_UNIFORM, 0.50, {0.8125, 0.81, 0.81, 36.2500}},
        {KORUPOLU_UNIFORM, 1.00, {0.3906, 0.39, 0.39, 0.3906}},
        {KORUPOLU_ZIPF, 0.01, {70.4282, 70.95, 70.95, 90.4536}},
        {KORUPOLU_ZIPF, 0.05, {37.9881, 38.46, 38.12, 69.1234}},
        {KORUPOLU_ZIPF, 0.10, {22.2225, 23.25, 22.54, 54.9033}},
        {KORUPOLU_ZIPF, 0.20, {8.0545, 8.75, 8.52, 39.1355}},
        {KORUPOLU_ZIPF, 0.50, {0.5867, 0.60, 0.60, 16.6800}},
        {KORUPOLU_ZIPF, 1.00, {0.3906, 0.39, 0.39, 0.3906}},
    };

    for (size_t row = 0; row < COUNT_OF(rows); row++) {
        struct korupolu_workload workload = workload_with(rows[row].pattern, rows[row].cache, 1);

        for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
            const char *name = algorithms[i].name;
            double percent =
                korupolu_try_placement(&workload, placement_algorithm_find(str_from(name)));

            expect_near(name, percent, rows[row].percent[i], algorithms[i].tolerance);
        }
        korupolu_workload_free(&workload);
    }
}

TEST(replacement_matches_the_reference)
{
    static const struct {
        const char *scheme;
        double idle;
        double percent[2]; /* By pattern. */
        double tolerance;
    } rows[] = {
        {"replace-lru", 1, {45.8, 30.2}, 0.5},
        {"replace-lfu", 1, {66.3, 36.7}, 0.5},
        {"replace-greedy-dual", 1, {41.3, 24.0}, 0.5},
        {"replace-hierarchical-greedy-dual", 1, {30.4, 16.9}, 1},
        {"replace-hierarchical-greedy-dual", 0, {41.5, 24.2}, 1},
    };

    for (size_t row = 0; row < COUNT_OF(rows); row++) {
        for (enum korupolu_pattern pattern = 0; pattern <= KORUPOLU_ZIPF; pattern++) {
            struct korupolu_workload workload = workload_with(pattern, 0.2, rows[row].idle);
            const struct scheme *scheme = named(rows[row].scheme);
            double percent = 0;
            struct error err;

            assert_true(korupolu_try_replacement(&workload, scheme, 5000, 0, &percent, &err));
            expect_near(scheme->name, percent, rows[row].percent[pattern], rows[row].tolerance);
            korupolu_workload_free(&workload);
        }
    }
}

TEST(lfu_breaks_ties_at_random)
{
    struct korupolu_parameters parameters = KORUPOLU_DEFAULTS;
    double lfu = 0;
    double lru = 0;
    struct error err;

    /* With all objects equally likely, any choice that ignores the other caches costs the same. */
    parameters.sharing = 1;

    struct korupolu_workload workload = korupolu_workload_build(&parameters);

    assert_true(korupolu_try_replacement(&workload, named("replace-lfu"), 1000, 0, &lfu, &err));
    assert_true(korupolu_try_replacement(&workload, named("replace-lru"), 1000, 0, &lru, &err));
    expect_near("LFU", lfu, lru, 1);
    korupolu_workload_free(&workload);
}

/* Two caches, 4 apart and 16 from the origin. In `script`, a to e are requests at the first cache,
 * A to E are the same at the second, and a space ends an epoch. Each cache holds two objects, but e
 * is twice the size of the others. */
static struct sim_result play(const char *scheme, const char *script)
{
    struct korupolu_network network = korupolu_network_build(
        &(struct korupolu_parameters){.levels = 1, .degree = 2, .growth = 4});
    struct trace trace = {0};
    struct sim_job job = {
        .scheme = named(scheme),
        .trace = &trace,
        .tree = network.tree,
        .capacities = (const uint64_t[]){2, 2},
        .pinned = (const uint32_t[]){0, 1},
        .options = {.objective = OBJECTIVE_REQUESTS,
                    .epoch_ms = 1,
                    .damping = 0.5,
                    .share = 0.5,
                    .digest_delay_ms = PERFECT_DIRECTORY},
    };
    struct sim_result result;
    struct error err;

    (void)trace_add_client(&trace);
    (void)trace_add_client(&trace);
    for (int object = 'a'; object <= 'e'; object++)
        (void)trace_add_object(&trace, object == 'e' ? 2 : 1);
    for (struct trace_request request = {0}; *script != '\0'; script++) {
        request.client = *script < 'a';
        request.object = (uint32_t)(*script - (request.client == 1 ? 'A' : 'a'));
        if (*script == ' ')
            request.time_ms++;
        else
            assert_true(trace_add_request(&trace, request, &err));
    }
    assert_true(sim_run(&job, &result, &err));
    trace_free(&trace);
    korupolu_network_free(&network);
    return result;
}

TEST(small_cases_cost_what_they_do_on_paper)
{
    static const struct {
        const char *scheme;
        const char *script;
        double cost;
        uint64_t prefetched, moved;
    } cases[] = {
        /* c pushes out the older b under LRU, and under GreedyDual the a that came from a peer. */
        {"replace-lru", "Abacb", 16 + 16 + 4 + 16 + 16, 0, 0},
        {"replace-greedy-dual", "Abacb", 16 + 16 + 4 + 16 + 1, 0, 0},
        /* LFU remembers the requests for b from before e pushed it out, so that d pushes out a. */
        {"replace-lfu", "bbbeaabdb", 16 + 1 + 1 + 16 + 16 + 1 + 16 + 16 + 1, 0, 0},
        /* The idle cache takes both victims of e. */
        {"replace-hierarchical-greedy-dual", "abeA", 16 + 16 + 16 + 1, 0, 2},
        /* The evicted a is older than all that it could displace. */
        {"replace-hierarchical-greedy-dual", "abCDcA", 16 + 16 + 16 + 16 + 4 + 16, 0, 0},
        {"place-mfu-ideal", "aaabbc", 3 + 2 + 16, 2, 0},
        {"place-greedy-ideal", "aaabbc", 3 + 2 + 4, 3, 0},
        {"place-optimal-ideal", "aA b", 1 + 1 + 1, 2, 1},
        /* Nothing is kept during an epoch. Requests two epochs ago count for half. */
        {"place-mfu-damped", "eeeee a e", 5 * 16 + 16 + 1, 1, 0},
        {"place-mfu-damped", "eee a e", 3 * 16 + 16 + 16, 2, 0},
        /* And still for something, long after. */
        {"place-mfu-damped", "a          a", 16 + 1, 1, 0},
        /* The placed a outlasts b and c in a partition, but not under overlay. */
        {"partition-mfu-damped", "a bca", 16 + 16 + 16 + 1, 0, 0},
        {"partition-mfu-damped", "a bcb", 16 + 16 + 16 + 16, 0, 0},
        {"overlay-mfu-damped", "a bca", 16 + 16 + 16 + 16, 0, 0},
        /* Overlay drops c, and fetches a again. */
        {"overlay-mfu-damped", "aaabbc ac", 16 + 2 + 16 + 1 + 16 + 1 + 16, 1, 0},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sim_result result = play(cases[i].scheme, cases[i].script);

        expect_near(cases[i].script, result.cost, cases[i].cost, 0);
        assert_int_equal(result.prefetched.requests, cases[i].prefetched);
        assert_int_equal(result.moved.requests, cases[i].moved);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(placement_matches_the_reference),
        cmocka_unit_test(replacement_matches_the_reference),
        cmocka_unit_test(lfu_breaks_ties_at_random),
        cmocka_unit_test(small_cases_cost_what_they_do_on_paper),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
