#include "tests/unit/unit.h"

#include <malloc.h>
#include <math.h>
#include <stdlib.h>

#include "base/wire.h"
#include "placement/demand.h"
#include "tests/unit/placement/trees.h"

static size_t end_epoch(struct demand_table *table)
{
    size_t count = 0;

    free(demand_end_epoch(table, SIZE_MAX, &count));
    return count;
}

/* What a request counts for in a node's own use, that many epochs after the last in full. */
static double weight(double damping, int epochs)
{
    return (pow(damping, epochs) + pow(damping, epochs / 10.0)) / 2;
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
    assert_near(demand_of(table, 0).own, 2 + 8 * weight(0.5, 1), 1e-5);
    end_epoch(table);
    assert_near(demand_of(table, 0).own, 2 * weight(0.5, 1) + 8 * weight(0.5, 2), 1e-5);
    assert_near(demand_of(table, 0).evidence, 10, 0);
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
    assert_near(demand.peers, 2 * weight(0.5, 1), 1e-5);
    assert_near(demand.peer_distance, 20 * weight(0.5, 1), 1e-5);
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

TEST(ageing_in_steps_ages_each_object_once_while_requests_go_on)
{
    enum {
        OBJECTS = 5000
    };
    struct demand_table *table = demand_open(OBJECTS + 100, 0.5);
    struct demand_ageing *ageing = demand_ageing_open(OBJECTS);
    size_t steps = 0;
    size_t count = 0;

    for (uint32_t id = 0; id < OBJECTS; id++)
        demand_count(table, id, 1, 8);
    while (demand_ageing_step(ageing, table))
        demand_count(table, OBJECTS + steps++, 1, 1);

    struct demand_item *items = demand_ageing_close(ageing, &count);

    assert_true(steps > 2);
    assert_int_equal(count, OBJECTS);
    for (size_t i = 0; i < count; i++)
        assert_near(items[i].requests, 8, 0);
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

static size_t bytes_allocated(void)
{
    struct mallinfo2 heap = mallinfo2();

    return heap.uordblks + heap.hblkhd;
}

TEST(an_endless_stream_takes_no_more_memory_and_hides_no_popular_object)
{
    enum {
        LIMIT = 2000,
        POPULAR = 100,
        EPOCHS = 40,
        NEW_EACH_EPOCH = 10 * LIMIT,
    };
    struct demand_table *table = demand_open(LIMIT, 0.9);
    uint64_t next_new = POPULAR;
    size_t after_first_epoch = 0;

    for (unsigned epoch = 0; epoch < EPOCHS; epoch++) {
        for (unsigned i = 0; i < NEW_EACH_EPOCH; i++) {
            demand_count(table, next_new++, 1, 1);
            if (i % 10 == 0)
                demand_count(table, i / 10 % POPULAR, 1, 1);
        }

        size_t count = 0;
        struct demand_item *items = demand_end_epoch(table, POPULAR, &count);

        assert_int_equal(count, POPULAR);
        for (size_t i = 0; i < count; i++)
            assert_true(items[i].id < POPULAR);
        free(items);
        if (epoch == 0)
            after_first_epoch = bytes_allocated();
        assert_true(bytes_allocated() <= after_first_epoch);
        assert_int_equal(demand_object_count(table), LIMIT);
    }
    demand_close(table);
}

TEST(slight_demand_is_remembered_but_not_reported)
{
    struct demand_table *table = demand_open(10, 0.25);

    demand_count(table, 1, 100, 1);
    for (unsigned epoch = 0; epoch < 3; epoch++)
        assert_int_equal(end_epoch(table), 1);
    assert_int_equal(end_epoch(table), 0);
    assert_near(demand_of(table, 1).own, weight(0.25, 3), 1e-5);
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

/* Calls `between` after each step, if it is not NULL. */
static struct buf export_all(struct demand_table *table, size_t max_objects,
                             void (*between)(struct demand_table *table))
{
    struct demand_export *export = demand_export_open(max_objects);
    struct buf records = {0};

    while (demand_export_step(export, table, &records)) {
        if (between != NULL)
            between(table);
    }
    demand_export_close(export);
    return records;
}

static struct demand_table *imported(struct buf *records)
{
    struct demand_table *table = demand_open(10000, 0.5);

    assert_true(demand_import(table, buf_str(records)));
    buf_free(records);
    return table;
}

TEST(an_imported_table_goes_on_as_the_exported_one_would)
{
    struct demand_table *table = demand_open(10, 0.5);
    size_t count = 0;

    demand_count(table, 7, 100, 8);
    demand_count_peer(table, 7, 4);
    end_epoch(table);
    demand_count(table, 7, 100, 2);
    demand_count_peer(table, 7, 16);

    struct buf records = export_all(table, 10, NULL);

    assert_int_equal(records.len, DEMAND_RECORD_BYTES);

    struct demand_table *copy = imported(&records);
    struct demand_item *items = demand_end_epoch(copy, 10, &count);

    assert_int_equal(count, 1);
    assert_int_equal(items[0].size, 100);
    assert_near(demand_of(copy, 7).own, 2 + 8 * weight(0.5, 1), 1e-5);
    assert_near(demand_of(copy, 7).evidence, 12, 0);
    assert_near(demand_of(copy, 7).peers, 1 + weight(0.5, 1), 1e-5);
    assert_near(demand_of(copy, 7).peer_distance, 10 * (1 + weight(0.5, 1)), 1e-5);
    free(items);
    demand_close(copy);
    demand_close(table);
}

static void ask_for_the_first(struct demand_table *table)
{
    demand_count(table, 0, 1, 1000);
}

TEST(a_short_export_has_the_most_wanted_though_the_table_changes)
{
    struct demand_table *table = demand_open(10000, 0.5);

    for (uint32_t id = 0; id < 10000; id++)
        demand_count(table, id, 1, id % 100 == 0 ? 5 : 1);

    struct buf records = export_all(table, 150, ask_for_the_first);
    struct demand_table *copy = imported(&records);

    assert_int_equal(demand_object_count(copy), 150);
    for (uint32_t id = 0; id < 10000; id += 100)
        assert_true(demand_of(copy, id).own >= 5);
    demand_close(copy);
    demand_close(table);
}

TEST(malformed_records_change_nothing)
{
    static const float wrong[] = {-1, 3e38F, INFINITY, NAN};
    struct demand_table *table = demand_open(10, 0.5);
    struct demand_table *copy = demand_open(10, 0.5);

    demand_count(table, 1, 1, 1);
    demand_count(table, 2, 1, 1);

    struct buf records = export_all(table, 10, NULL);

    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        buf_truncate(&records, records.len - sizeof(float));
        assert_false(demand_import(copy, buf_str(&records)));
        wire_put_float(&records, wrong[i]);
        assert_false(demand_import(copy, buf_str(&records)));
    }
    assert_int_equal(demand_object_count(copy), 0);
    buf_free(&records);
    demand_close(copy);
    demand_close(table);
}

TEST(a_review_without_requests_changes_nothing)
{
    struct demand_table *table = demand_open(1, 0.5);

    demand_count(table, 1, 100, 1);

    uint64_t changes = demand_changes(table);

    demand_count(table, 1, 100, 0);
    demand_count(table, 2, 100, 0);
    assert_near(demand_of(table, 1).own, 1, 0);
    assert_int_equal(demand_changes(table), changes);
    demand_count(table, 1, 200, 0);
    assert_true(demand_changes(table) > changes);
    demand_close(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_last_epoch_counts_in_full_and_earlier_ones_are_damped),
        cmocka_unit_test(peers_requests_are_damped_alike_but_not_reported),
        cmocka_unit_test(a_report_has_the_latest_known_size),
        cmocka_unit_test(ageing_in_steps_ages_each_object_once_while_requests_go_on),
        cmocka_unit_test(a_short_report_has_the_most_wanted),
        cmocka_unit_test(old_demand_fades_from_the_reports),
        cmocka_unit_test(a_flood_of_new_objects_spares_the_popular_ones),
        cmocka_unit_test(an_endless_stream_takes_no_more_memory_and_hides_no_popular_object),
        cmocka_unit_test(slight_demand_is_remembered_but_not_reported),
        cmocka_unit_test(a_table_of_one_keeps_the_latest),
        cmocka_unit_test(an_imported_table_goes_on_as_the_exported_one_would),
        cmocka_unit_test(a_short_export_has_the_most_wanted_though_the_table_changes),
        cmocka_unit_test(malformed_records_change_nothing),
        cmocka_unit_test(a_review_without_requests_changes_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
