#include "tests/unit/unit.h"

#include <stdlib.h>

#include "placement/demand.h"
#include "tests/unit/placement/trees.h"

static size_t end_epoch(struct demand_table *table)
{
    size_t count = 0;

    free(demand_end_epoch(table, SIZE_MAX, &count));
    return count;
}

TEST(the_last_epoch_counts_in_full_and_earlier_ones_are_damped)
{
    struct demand_table *table = demand_open(10, 0.5);

    demand_count(table, 0, 100, 8);
    assert_near(demand_of(table, 0).own, 8, 0);
    end_epoch(table);
    demand_count(table, 0, 100, 2);
    assert_near(demand_of(table, 0).own, 2 + 8, 0);
    end_epoch(table);
    assert_near(demand_of(table, 0).own, 2 + 4, 0);
    end_epoch(table);
    assert_near(demand_of(table, 0).own, 1 + 2, 0);
    assert_near(demand_of(table, 1).own, 0, 0);
    demand_close(table);
}

TEST(peers_requests_are_damped_alike_but_not_reported)
{
    struct demand_table *table = demand_open(10, 0.5);

    demand_count(table, 7, 100, 0);
    demand_count_peer(table, 7, 4);
    demand_count_peer(table, 7, 16);
    assert_int_equal(end_epoch(table), 0);
    end_epoch(table);

    struct demand demand = demand_of(table, 7);

    assert_near(demand.own, 0, 0);
    assert_near(demand.peers, 1, 0);
    assert_near(demand.peer_distance, 10, 0);
    demand_close(table);
}

TEST(a_report_has_the_latest_known_size)
{
    struct demand_table *table = demand_open(10, 0.9);
    size_t count = 0;

    demand_count(table, 7, 0, 1);
    assert_int_equal(end_epoch(table), 0);
    demand_count(table, 7, 100, 0);
    demand_count(table, 7, 200, 0);
    demand_count(table, 7, 0, 1);

    struct demand_item *items = demand_end_epoch(table, 10, &count);

    assert_int_equal(count, 1);
    assert_int_equal(items[0].id, 7);
    assert_int_equal(items[0].size, 200);
    assert_near(items[0].requests, 1.9, 1e-6);
    free(items);
    demand_close(table);
}

TEST(a_short_report_has_the_most_wanted)
{
    struct demand_table *table = demand_open(1000, 0.9);
    size_t count = 0;
    size_t top = 0;

    for (uint32_t id = 0; id < 1000; id++)
        demand_count(table, id, 1, 1 + id % 100);

    struct demand_item *items = demand_end_epoch(table, 25, &count);

    assert_int_equal(count, 25);
    for (size_t i = 0; i < count; i++) {
        assert_true(items[i].requests >= 98);
        top += items[i].requests >= 99;
    }
    assert_int_equal(top, 20);
    free(items);
    demand_close(table);
}

TEST(old_demand_fades_from_the_reports)
{
    struct demand_table *table = demand_open(10, 0.1);

    demand_count(table, 7, 100, 5);
    assert_int_equal(end_epoch(table), 1);
    for (int epoch = 0; epoch < 5; epoch++)
        end_epoch(table);
    assert_int_equal(end_epoch(table), 0);
    demand_close(table);
}

TEST(a_flood_of_new_objects_spares_the_popular_ones)
{
    enum {
        LIMIT = 1000,
        POPULAR = 100,
        FLOOD = 50000
    };
    struct demand_table *table = demand_open(LIMIT, 0.9);
    size_t known = 0;

    for (uint64_t id = 0; id < FLOOD; id++) {
        demand_count(table, id, 1, id < POPULAR ? 3 : 1);
        assert_true(demand_of(table, id).own >= 1);
    }
    for (uint64_t id = 0; id < FLOOD; id++) {
        known += demand_of(table, id).own > 0;
        if (id < POPULAR)
            assert_near(demand_of(table, id).own, 3, 0);
    }
    assert_int_equal(known, LIMIT);
    assert_int_equal(end_epoch(table), LIMIT);
    demand_close(table);
}

TEST(a_table_of_one_keeps_the_latest)
{
    struct demand_table *table = demand_open(1, 0.9);

    demand_count(table, 1, 1, 5);
    demand_count(table, 2, 1, 1);
    assert_near(demand_of(table, 1).own, 0, 0);
    assert_near(demand_of(table, 2).own, 1, 0);
    demand_close(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_last_epoch_counts_in_full_and_earlier_ones_are_damped),
        cmocka_unit_test(peers_requests_are_damped_alike_but_not_reported),
        cmocka_unit_test(a_report_has_the_latest_known_size),
        cmocka_unit_test(a_short_report_has_the_most_wanted),
        cmocka_unit_test(old_demand_fades_from_the_reports),
        cmocka_unit_test(a_flood_of_new_objects_spares_the_popular_ones),
        cmocka_unit_test(a_table_of_one_keeps_the_latest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
