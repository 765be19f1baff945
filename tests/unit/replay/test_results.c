#include "tests/unit/unit.h"

#include "replay/live/results.h"

/* Of the latencies 1 to `count`, added in falling order. */
static struct latency_summary summarise(int64_t count)
{
    struct results results = {0};

    for (int64_t us = count; us > 0; us--)
        results_add_latency(&results, us);

    struct latency_summary summary = results_summarise_latency(&results);

    results_free(&results);
    return summary;
}

TEST(percentiles_are_by_nearest_rank)
{
    struct latency_summary many = summarise(2000);
    struct latency_summary few = summarise(3);

    assert_int_equal(many.p50, 1000);
    assert_int_equal(many.p90, 1800);
    assert_int_equal(many.p99, 1980);
    assert_int_equal(many.p999, 1998);
    assert_int_equal(many.max, 2000);
    assert_int_equal(few.p50, 2);
    assert_int_equal(few.p90, 3);
    assert_int_equal(summarise(1).p50, 1);
    assert_int_equal(summarise(0).max, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(percentiles_are_by_nearest_rank),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
