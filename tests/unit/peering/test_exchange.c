/* The epoch exchange, through a real Redis and the real planner. */
#include <stdio.h>

#include "base/alloc.h"
#include "peering/payload.h"
#include "tests/unit/peering/group_rig.h"

#define EPOCH 500000
#define OBJECT_SIZE UINT64_C(1000)
#define OBJECT_COUNT 10

static void start_planners(struct group_rig *rig, uint32_t count, int64_t epoch_ms)
{
    for (uint32_t node = 0; node < count; node++) {
        rig->nodes[node].settings.algorithm = placement_algorithm_default();
        rig->nodes[node].settings.epoch_ms = epoch_ms;
    }
    start_nodes(rig, count);
}

/* A1 wants ids 0 to 9, and has room for four. Any other node is idle, with room for all. */
static void report(struct group_rig *rig, uint32_t node, uint64_t epoch)
{
    struct demand_item items[OBJECT_COUNT];
    struct demand_report busy = {4 * OBJECT_SIZE, items, OBJECT_COUNT};
    struct demand_report idle = {OBJECT_COUNT * OBJECT_SIZE, NULL, 0};

    for (uint64_t id = 0; id < OBJECT_COUNT; id++)
        items[id] = (struct demand_item){id, OBJECT_SIZE, (float)(1000 - id * 50)};
    group_report_demand(rig->nodes[node].group, epoch, node == A1 ? &busy : &idle);
}

static bool keeps(const struct group_rig *rig, uint32_t node, uint64_t id)
{
    const struct share_item *item = share_find(&rig->nodes[node].share, id);

    return item != NULL && item->keep;
}

static void one_node_plans_and_each_gets_its_share(void **state)
{
    struct group_rig *rig = *state;

    start_planners(rig, 2, HOUR_MS);
    for (unsigned round = 1; round <= 3; round++) {
        report(rig, round % 2, EPOCH + round);
        report(rig, 1 - round % 2, EPOCH + round);
        RUN_UNTIL(&rig->loop,
                  rig->nodes[A1].shares_arrived == round && rig->nodes[A2].shares_arrived == round);
        assert_int_equal(stats_of(rig, A1).plans_made + stats_of(rig, A2).plans_made, round);
        assert_true(keeps(rig, A1, 0));
        assert_true(keeps(rig, A2, 9));
        assert_int_equal(share_find(&rig->nodes[A1].share, 9)->home, A2);
    }
}

static void the_planner_sees_who_holds_what(void **state)
{
    struct group_rig *rig = *state;

    rig->nodes[B1].settings.algorithm = placement_algorithm_default();
    start_nodes(rig, NODE_COUNT);
    set_keys(rig, B1, 8, 9);
    set_keys(rig, B2, 7, 8);
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, B1) && sees_all_keys(rig, B1, B2));
    for (uint32_t node = 0; node < NODE_COUNT; node++)
        report(rig, node, EPOCH);
    RUN_UNTIL(&rig->loop, rig->nodes[A1].shares_arrived == 1 && rig->nodes[A2].shares_arrived == 1);
    assert_true(share_find(&rig->nodes[A2].share, 7)->pull);  /* By B2's digest. */
    assert_true(share_find(&rig->nodes[A2].share, 8)->pull);  /* By the planner's own. */
    assert_false(share_find(&rig->nodes[A2].share, 9)->pull); /* Nobody has it. */
    assert_int_equal(stats_of(rig, B1).plans_made, 1);
}

static bool has_key(struct group_rig *rig, const char *kind, unsigned epoch)
{
    return tell_redis(rig, "EXISTS copse:%s:%s:%u:0", rig->seal.group_id, kind, epoch) == 1;
}

static void choose_algorithm(struct group_rig *rig, uint32_t node, const char *name)
{
    rig->nodes[node].settings.algorithm = placement_algorithm_find(str_from(name));
    rig->nodes[node].settings.epoch_ms = HOUR_MS;
}

/* Each takes A1's overflow, as neither counts on the other's room. */
static void planned_and_autonomous_nodes_share_demand_but_not_room(void **state)
{
    struct group_rig *rig = *state;

    choose_algorithm(rig, A1, "greedy");
    choose_algorithm(rig, A2, "distributed-global");
    choose_algorithm(rig, B1, "greedy");
    choose_algorithm(rig, B2, "distributed-local");
    start_nodes(rig, NODE_COUNT);
    for (uint32_t node = 0; node < NODE_COUNT; node++)
        report(rig, node, EPOCH);
    for (uint32_t node = 0; node < NODE_COUNT; node++)
        RUN_UNTIL(&rig->loop, rig->nodes[node].shares_arrived == 1);
    assert_int_equal(share_find(&rig->nodes[A1].share, 9)->home, B1);
    assert_true(keeps(rig, B1, 9));
    assert_true(keeps(rig, A2, 9));
    assert_int_equal(rig->nodes[B2].share.count, 0);
    assert_int_equal(tell_redis(rig, "EVAL %s 0", "return #redis.call('KEYS', '*:share:*')"), 2);
}

static void the_planner_waits_for_a_slow_node(void **state)
{
    struct group_rig *rig = *state;

    start_planners(rig, 2, HOUR_MS);
    report(rig, A1, EPOCH);
    RUN_UNTIL(&rig->loop, has_key(rig, "lease", EPOCH));
    report(rig, A2, EPOCH);
    RUN_UNTIL(&rig->loop, rig->nodes[A2].shares_arrived == 1);
    assert_true(keeps(rig, A2, 9));
    assert_int_equal(stats_of(rig, A1).plans_made, 1);
}

static void a_plan_larger_than_one_batch_reaches_everyone(void **state)
{
    enum {
        COUNT = 250000
    };
    struct group_rig *rig = *state;
    struct demand_report large = {COUNT * OBJECT_SIZE, xcalloc(COUNT, sizeof *large.items), COUNT};

    for (uint64_t id = 0; id < COUNT; id++)
        large.items[id] = (struct demand_item){id, OBJECT_SIZE, 100};
    start_planners(rig, 2, HOUR_MS);
    group_report_demand(rig->nodes[A1].group, EPOCH, &large);
    group_report_demand(rig->nodes[A2].group, EPOCH, &large);
    free(large.items);
    RUN_UNTIL(&rig->loop, rig->nodes[A1].shares_arrived == 1 && rig->nodes[A2].shares_arrived == 1);
    assert_int_equal(rig->nodes[A1].share.count, COUNT);
    assert_int_equal(rig->nodes[A2].share.count, COUNT);
}

static void a_node_that_does_not_report_is_left_out(void **state)
{
    struct group_rig *rig = *state;

    start_planners(rig, 2, SECOND_MS);
    report(rig, A1, EPOCH);
    RUN_UNTIL(&rig->loop, rig->nodes[A1].shares_arrived == 1);
    assert_true(keeps(rig, A1, 0));
    for (size_t i = 0; i < rig->nodes[A1].share.count; i++)
        assert_int_equal(rig->nodes[A1].share.items[i].home, NO_CACHE);
    assert_int_equal(rig->nodes[A2].shares_arrived, 0);
}

/* Stores a share that holds the one id, as if B1 had planned it. The id also names the draft. */
static void store_share(struct group_rig *rig, unsigned epoch, uint32_t node, unsigned id)
{
    struct share_item item = {.id = id, .keep = true};
    struct buf body = {0};
    char key[64];

    (void)snprintf(key, sizeof key, "share:%u:%u:%016x", epoch, node, id);
    payload_encode_share(&(struct share){&item, 1}, node, &body);
    inject(rig, key, (struct message){MESSAGE_SHARE, B1, 1, epoch, buf_str(&body), STR("")});
    buf_free(&body);
}

static void commit(struct group_rig *rig, unsigned epoch, unsigned draft)
{
    struct buf body = {0};
    char key[32];

    (void)snprintf(key, sizeof key, "plan:%u:0", epoch);
    payload_encode_plan(draft, &body);
    inject(rig, key, (struct message){MESSAGE_PLAN, B1, 1, epoch, buf_str(&body), STR("")});
    buf_free(&body);
}

static void announce(struct group_rig *rig, unsigned epoch)
{
    inject(rig, NULL, (struct message){MESSAGE_PLANNED, B1, 1, epoch, STR(""), STR("")});
}

static void offer_share(struct group_rig *rig, unsigned epoch, unsigned id)
{
    store_share(rig, epoch, A1, id);
    commit(rig, epoch, id);
    announce(rig, epoch);
}

static void another_node_takes_over_from_a_planner_that_dies(void **state)
{
    struct group_rig *rig = *state;

    start_planners(rig, 2, SECOND_MS);
    tell_redis(rig, "SET copse:%s:lease:%d:0 B1's", rig->seal.group_id, EPOCH);
    report(rig, A1, EPOCH);
    report(rig, A2, EPOCH);
    store_share(rig, EPOCH, A1, 77); /* It got no further. */
    announce(rig, EPOCH);
    RUN_UNTIL(&rig->loop,
              has_key(rig, "report", EPOCH) &&
                  tell_redis(rig, "EXISTS copse:%s:report:%d:%d", rig->seal.group_id, EPOCH, A2));
    tell_redis(rig, "PEXPIRE copse:%s:lease:%d:0 200", rig->seal.group_id, EPOCH);
    RUN_UNTIL(&rig->loop, rig->nodes[A1].shares_arrived == 1 && rig->nodes[A2].shares_arrived == 1);
    assert_true(keeps(rig, A1, 0) && keeps(rig, A2, 9));
    assert_false(keeps(rig, A1, 77));
    assert_int_equal(stats_of(rig, A1).plans_made + stats_of(rig, A2).plans_made, 1);
    assert_int_equal(stats_of(rig, A1).plans_taken_over + stats_of(rig, A2).plans_taken_over, 1);
}

static void a_plan_that_comes_second_is_fenced_off(void **state)
{
    struct group_rig *rig = *state;

    start_planners(rig, 2, HOUR_MS);
    report(rig, A1, EPOCH);
    RUN_UNTIL(&rig->loop, has_key(rig, "lease", EPOCH));
    store_share(rig, EPOCH, A1, 77); /* A rival wins while A1 waits, and A1 does not hear of it. */
    commit(rig, EPOCH, 77);
    report(rig, A2, EPOCH);
    RUN_UNTIL(&rig->loop, rig->nodes[A1].shares_arrived == 1);
    assert_true(keeps(rig, A1, 77));
    assert_int_equal(stats_of(rig, A1).plans_made, 0);
    assert_int_equal(rig->nodes[A2].shares_arrived, 0); /* A1 stored one for it, in vain. */
}

static void a_plan_is_found_though_its_maker_died_before_saying_so(void **state)
{
    struct group_rig *rig = *state;

    start_planners(rig, 1, SECOND_MS);
    tell_redis(rig, "SET copse:%s:lease:%d:0 B1's", rig->seal.group_id, EPOCH);
    report(rig, A1, EPOCH);
    RUN_UNTIL(&rig->loop, has_key(rig, "report", EPOCH));
    store_share(rig, EPOCH, A1, 77);
    commit(rig, EPOCH, 77);
    RUN_UNTIL(&rig->loop, keeps(rig, A1, 77));
    assert_int_equal(stats_of(rig, A1).plans_made, 0);
}

static void a_node_that_reported_and_left_offers_no_room(void **state)
{
    struct group_rig *rig = *state;

    rig->nodes[A1].settings.algorithm = placement_algorithm_default();
    start_nodes(rig, 3);
    report(rig, A2, EPOCH);
    RUN_UNTIL(&rig->loop,
              tell_redis(rig, "EXISTS copse:%s:report:%d:%d", rig->seal.group_id, EPOCH, A2));
    stop_node(rig, A2);
    RUN_UNTIL(&rig->loop, stats_of(rig, A1).peers_known == 1);
    report(rig, A1, EPOCH);
    report(rig, B1, EPOCH);
    RUN_UNTIL(&rig->loop, rig->nodes[A1].shares_arrived == 1);
    assert_int_equal(share_find(&rig->nodes[A1].share, 9)->home, B1);
}

static void each_cluster_at_the_depth_plans_for_itself(void **state)
{
    struct group_rig *rig = *state;
    struct demand_item item = {42, OBJECT_SIZE, 100};

    for (uint32_t node = 0; node < NODE_COUNT; node++)
        rig->nodes[node].settings.plan_depth = 1;
    start_planners(rig, NODE_COUNT, HOUR_MS);
    report(rig, B2, EPOCH);
    group_report_demand(rig->nodes[B1].group, EPOCH, &(struct demand_report){0, &item, 1});
    RUN_UNTIL(&rig->loop, rig->nodes[B1].shares_arrived == 1 && rig->nodes[B2].shares_arrived == 1);
    assert_int_equal(share_find(&rig->nodes[B1].share, 42)->home, B2);
    report(rig, A1, EPOCH);
    report(rig, A2, EPOCH);
    RUN_UNTIL(&rig->loop, rig->nodes[A1].shares_arrived == 1 && rig->nodes[A2].shares_arrived == 1);
    assert_true(keeps(rig, A2, 9));
    assert_null(share_find(&rig->nodes[A2].share, 42));
    assert_int_equal(stats_of(rig, A1).plans_made + stats_of(rig, A2).plans_made, 1);
    assert_int_equal(stats_of(rig, B1).plans_made + stats_of(rig, B2).plans_made, 1);
}

static void late_early_and_duplicate_shares_are_ignored(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 1);
    for (unsigned epoch = EPOCH; epoch <= EPOCH + 2; epoch++)
        report(rig, A1, epoch);
    offer_share(rig, EPOCH, 1);
    offer_share(rig, EPOCH + 3, 2);
    offer_share(rig, EPOCH + 1, 3); /* Its planner overran the epoch. */
    RUN_UNTIL(&rig->loop, keeps(rig, A1, 3));
    offer_share(rig, EPOCH + 1, 4);
    offer_share(rig, EPOCH + 2, 5);
    RUN_UNTIL(&rig->loop, keeps(rig, A1, 5));
    assert_int_equal(rig->nodes[A1].shares_arrived, 2);

    report(rig, A1, EPOCH - 100); /* The clock is set back. */
    offer_share(rig, EPOCH - 100, 6);
    RUN_UNTIL(&rig->loop, keeps(rig, A1, 6));
}

static void planning_resumes_after_redis_dies_in_a_round(void **state)
{
    struct group_rig *rig = *state;

    start_planners(rig, 1, SECOND_MS);
    report(rig, A1, EPOCH);
    kill_redis(rig);
    RUN_UNTIL(&rig->loop, !stats_of(rig, A1).redis_connected);
    report(rig, A1, EPOCH + 1);
    start_redis(rig);
    RUN_UNTIL(&rig->loop, stats_of(rig, A1).redis_connected);
    report(rig, A1, EPOCH + 2);
    RUN_UNTIL(&rig->loop, rig->nodes[A1].shares_arrived == 1);
    assert_int_equal(stats_of(rig, A1).plans_made, 1);
}

static void a_node_may_close_at_any_point_of_a_round(void **state)
{
    struct group_rig *rig = *state;
    bool finished = false;

    for (unsigned turns = 0; !finished; turns++) {
        assert_true(turns < 1000);
        start_planners(rig, 1, SECOND_MS);
        report(rig, A1, EPOCH + turns);
        for (unsigned turn = 0; turn < turns; turn++)
            uv_run(&rig->loop, UV_RUN_ONCE);
        finished = rig->nodes[A1].shares_arrived > 0;
        stop_node(rig, A1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GROUP_TEST(one_node_plans_and_each_gets_its_share),
        GROUP_TEST(the_planner_sees_who_holds_what),
        GROUP_TEST(planned_and_autonomous_nodes_share_demand_but_not_room),
        GROUP_TEST(the_planner_waits_for_a_slow_node),
        GROUP_TEST(a_plan_larger_than_one_batch_reaches_everyone),
        GROUP_TEST(a_node_that_does_not_report_is_left_out),
        GROUP_TEST(another_node_takes_over_from_a_planner_that_dies),
        GROUP_TEST(a_plan_that_comes_second_is_fenced_off),
        GROUP_TEST(a_plan_is_found_though_its_maker_died_before_saying_so),
        GROUP_TEST(a_node_that_reported_and_left_offers_no_room),
        GROUP_TEST(each_cluster_at_the_depth_plans_for_itself),
        GROUP_TEST(late_early_and_duplicate_shares_are_ignored),
        GROUP_TEST(planning_resumes_after_redis_dies_in_a_round),
        GROUP_TEST(a_node_may_close_at_any_point_of_a_round),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
