#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "peering/vitals.h"
#include "placement/saving.h"
#include "proxy/status/history.h"
#include "proxy/status/host_sketch.h"
#include "tests/unit/unit.h"

static void add_hits(struct history *history, int64_t now_ms, uint64_t hits)
{
    struct traffic before = {.requests = {[FROM_LOCAL] = 1000}};
    struct traffic after = {.requests = {[FROM_LOCAL] = 1000 + hits}};

    history_add(history, now_ms, &before, &after);
}

static void assert_hits(const struct history *history, const char *digits)
{
    assert_int_equal(history_length(history), strlen(digits));
    for (size_t i = 0; digits[i] != '\0'; i++)
        assert_int_equal(history_period(history, i)->requests[FROM_LOCAL], digits[i] - '0');
}

TEST(a_history_keeps_its_latest_periods_and_clears_those_that_it_skips)
{
    struct history history = {.step_ms = 10, .room = 4};

    add_hits(&history, 0, 1);
    add_hits(&history, 9, 2);
    add_hits(&history, 10, 4);
    assert_hits(&history, "34");
    add_hits(&history, 35, 5);
    assert_hits(&history, "3405");
    add_hits(&history, 50, 6);
    assert_hits(&history, "0506");
    assert_int_equal(history_end_ms(&history), 60);
    add_hits(&history, INT64_C(1) << 50, 7);
    assert_hits(&history, "0007");
}

static void assert_busiest(struct host_list *list, enum host_order order, const char *name,
                           uint64_t requests, uint64_t hit_bytes)
{
    host_list_sort(list, order);
    assert_true(str_equal(host_record_name(&list->records[0]), str_from(name)));
    assert_int_equal(list->records[0].counts.requests, requests);
    assert_int_equal(list->records[0].counts.hit_bytes, hit_bytes);
}

TEST(busy_hosts_outlast_a_flood_of_strangers_and_add_up_over_workers)
{
    struct host_list list = {0};

    for (uint64_t worker = 0; worker < 2; worker++) {
        struct host_sketch *sketch = host_sketch_open(worker);

        host_sketch_count(sketch, STR("one-large.test"), OUTCOME_PEER, GIB);
        for (int i = 0; i < 20000; i++) {
            char name[32];

            (void)snprintf(name, sizeof name, "stranger-%d.test", i);
            if (i % 20 == 0)
                host_sketch_count(sketch, worker ? STR("Busy.TEST") : STR("busy.test"), OUTCOME_HIT,
                                  1);
            host_sketch_count(sketch, str_from(name), OUTCOME_MISS, 1000);
            host_sketch_count(sketch, STR("refused.test"), OUTCOME_DENIED, MIB);
        }
        host_sketch_read(sketch, &list);
        host_sketch_close(sketch);
    }
    assert_in_range(list.count, 128, 512);
    assert_busiest(&list, HOSTS_BY_REQUESTS, "busy.test", 2000, 2000);
    assert_busiest(&list, HOSTS_BY_BYTES, "one-large.test", 2, 2 * GIB);
    free(list.records);
}

TEST(vitals_that_are_short_or_absurd_change_nothing)
{
    const struct vitals sent = {SERVICE_DRAINING, 1, 2, 3.5F, 5, 4, {6, 7}, {8, 9}};
    const struct vitals absurd[] = {
        {.hits = 1}, {.requests_per_s = -1}, {.requests_per_s = NAN}, {.state = 3}};
    struct vitals read = {0};
    struct buf bytes = {0};

    vitals_encode(&sent, &bytes);
    assert_false(vitals_decode(str_first(buf_str(&bytes), bytes.len - 1), &read));
    buf_add_str(&bytes, STR("a later field"));
    assert_true(vitals_decode(buf_str(&bytes), &read));
    for (size_t i = 0; i < COUNT_OF(absurd); i++) {
        buf_truncate(&bytes, 0);
        vitals_encode(&absurd[i], &bytes);
        assert_false(vitals_decode(buf_str(&bytes), &read));
    }
    assert_memory_equal(&read, &sent, sizeof sent);
    buf_free(&bytes);
}

static double predict(const struct tree *tree, enum objective objective,
                      const struct demand_report *report, const struct share *share)
{
    struct forecast forecast = {.tree = tree, .objective = objective, .share = share};

    for (size_t i = 0; i < report->count; i++)
        forecast_add(&forecast, &report->items[i]);
    return forecast_saving(&forecast);
}

TEST(a_prediction_counts_only_planned_copies_and_requests_that_are_expected_again)
{
    struct tree *tree = tree_of_one("a");
    struct demand_item wanted[] = {{1, 100, 3}, {2, 700, 1}};
    struct share_item kept = {.id = 1, .home = NO_CACHE, .keep = true};
    struct demand_report report = {.items = wanted, .count = 2};
    struct share share = {&kept, 1};

    assert_float_equal(predict(tree, OBJECTIVE_BYTES, &report, &share), 240.0 / 1000 * 63 / 64,
                       1e-6);
    assert_float_equal(predict(tree, OBJECTIVE_REQUESTS, &report, &share), 2.4 / 4 * 63 / 64, 1e-6);
    report.count = 0;
    assert_true(isnan(predict(tree, OBJECTIVE_BYTES, &report, &share)));
    tree_free(tree);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_history_keeps_its_latest_periods_and_clears_those_that_it_skips),
        cmocka_unit_test(busy_hosts_outlast_a_flood_of_strangers_and_add_up_over_workers),
        cmocka_unit_test(vitals_that_are_short_or_absurd_change_nothing),
        cmocka_unit_test(
            a_prediction_counts_only_planned_copies_and_requests_that_are_expected_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
