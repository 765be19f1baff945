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
            const struct scheme *scheme = scheme_find(str_from(rows[row].scheme));
            double percent = 0;
            struct error err;

            assert_true(korupolu_try_replacement(&workload, scheme, 5000, 0, &percent, &err));
            expect_near(scheme->name, percent, rows[row].percent[pattern], rows[row].tolerance);
            korupolu_workload_free(&workload);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(placement_matches_the_reference),
        cmocka_unit_test(replacement_matches_the_reference),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
