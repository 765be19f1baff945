/* Digests and membership, through a real Redis. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "peering/redis/link.h"
#include "tests/unit/peering/group_rig.h"

static bool usable(struct group_rig *rig, uint32_t viewer, uint32_t peer)
{
    return group_peer_usable(rig->nodes[viewer].group, peer);
}

static void changes_travel_as_deltas(void **state)
{
    struct group_rig *rig = *state;
    uint32_t holders[NODE_COUNT];

    start_nodes(rig, 3);

    uint64_t snapshots = stats_of(rig, A1).snapshots_loaded;

    set_keys(rig, B1, 0, 4000); /* More flips than one message takes. */
    set_keys(rig, A2, 0, 10);
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, B1) && sees_all_keys(rig, A1, A2));
    assert_int_equal(group_holders(rig->nodes[A1].group, 5, holders, NODE_COUNT), 2);
    assert_int_equal(holders[0], A2);
    assert_int_equal(holders[1], B1);
    set_keys(rig, A2, 5, 10);
    RUN_UNTIL(&rig->loop, count_seen(rig, A1, A2, 0, 5) == 0);
    assert_true(sees_all_keys(rig, A1, A2));
    assert_int_equal(stats_of(rig, A1).snapshots_loaded, snapshots);
    assert_int_equal(stats_of(rig, A1).messages_dropped, 0);
    assert_false(usable(rig, A1, B2));
    group_peer_failed(rig->nodes[A1].group, A2);
    assert_int_equal(count_seen(rig, A1, A2, 0, 10), 0);
}

static void the_digest_grows_and_shrinks(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 2);
    set_keys(rig, A2, 0, 100000);
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, A2));
    assert_int_equal(rig->nodes[A2].rebuilds, 1);
    assert_in_range(count_seen(rig, A1, A2, 100000, 200000), 0, 20);
    set_keys(rig, A2, 99990, 100000);
    RUN_UNTIL(&rig->loop, count_seen(rig, A1, A2, 0, 100) == 0);
    assert_int_equal(rig->nodes[A2].rebuilds, 2);
    assert_true(sees_all_keys(rig, A1, A2));
    assert_in_range(tell_redis(rig, "STRLEN copse:%s:digest:1", rig->seal.group_id), 8192, 8300);
}

static void a_peer_leaves_and_returns_empty(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 2);
    set_keys(rig, A1, 100, 200);
    set_keys(rig, A2, 0, 10);
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, A2));
    stop_node(rig, A2);
    /* Redis keeps the order, so the goodbye is there once this is. */
    tell_redis(rig, "PING");
    tell_redis(rig, "PUBLISH copse:%s:bus:0 marker", rig->seal.realm_id);
    RUN_UNTIL(&rig->loop, stats_of(rig, A1).messages_dropped == 1);
    assert_false(usable(rig, A1, A2));
    start_node(rig, A2);
    RUN_UNTIL(&rig->loop, stats_of(rig, A1).peers_known == 1 && sees_all_keys(rig, A2, A1));
    assert_int_equal(count_seen(rig, A1, A2, 0, 10), 0);
}

static void a_silent_peer_is_left_out_and_an_idle_one_is_not(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 2);
    inject(rig, NULL, (struct message){.kind = MESSAGE_HEARTBEAT, .sender = B1, .incarnation = 1});
    RUN_UNTIL(&rig->loop, usable(rig, A1, B1));
    RUN_UNTIL(&rig->loop, !usable(rig, A1, B1));
    assert_true(usable(rig, A1, A2));
}

static void a_gap_is_repaired(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 2);
    /* Redis refuses the next delta, and both stay connected. */
    tell_redis(rig, "ACL SETUSER default -publish");

    uint64_t sent = stats_of(rig, A2).messages_sent;
    uint64_t snapshots = stats_of(rig, A1).snapshots_loaded;

    set_keys(rig, A2, 0, 10);
    RUN_UNTIL(&rig->loop, stats_of(rig, A2).messages_sent >= sent + 2);
    tell_redis(rig, "ACL SETUSER default +publish");
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, A2));
    assert_int_equal(stats_of(rig, A1).snapshots_loaded, snapshots + 1);
}

/* Takes Redis away with `stop`, and brings it back with `resume`. */
static void outlive_redis(struct group_rig *rig, void (*stop)(struct group_rig *),
                          void (*resume)(struct group_rig *))
{
    start_nodes(rig, 2);
    set_keys(rig, A2, 0, 10);
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, A2));
    stop(rig);
    RUN_UNTIL(&rig->loop, !stats_of(rig, A1).redis_connected && !stats_of(rig, A2).redis_connected);
    assert_true(sees_all_keys(rig, A1, A2));
    set_keys(rig, A2, 10, 5000);
    RUN_UNTIL(&rig->loop, rig->nodes[A2].rebuilds == 1);
    resume(rig);
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, A2));
    assert_int_equal(count_seen(rig, A1, A2, 0, 10), 0);
}

static void freeze_redis(struct group_rig *rig)
{
    kill(rig->redis_pid, SIGSTOP);
}

static void thaw_redis(struct group_rig *rig)
{
    kill(rig->redis_pid, SIGCONT);
}

static void the_group_outlives_a_killed_redis(void **state)
{
    outlive_redis(*state, kill_redis, start_redis);
}

static void the_group_outlives_a_frozen_redis(void **state)
{
    outlive_redis(*state, freeze_redis, thaw_redis);
}

static void output_to_a_frozen_redis_is_bounded(void **state)
{
    static const char block[4 * MIB];
    struct group_rig *rig = *state;
    struct str words[] = {STR("SET"), STR("key"), {block, sizeof block}};
    struct redis_target target = {.loop = &rig->loop,
                                  .resolver = rig->resolver,
                                  .host = {"127.0.0.1", rig->redis.server.port}};
    size_t accepted = 0;

    freeze_redis(rig);

    struct redis_link *link = redis_link_open(&target, NULL, NULL);

    while (accepted < 2 * REDIS_MAX_UNSENT &&
           redis_link_send(link, words, COUNT_OF(words), NULL, NULL))
        accepted += sizeof block;
    assert_int_equal(accepted, REDIS_MAX_UNSENT);
    redis_link_close(link);
}

static void nodes_may_start_before_redis(void **state)
{
    struct group_rig *rig = *state;

    kill_redis(rig);
    rig->redis.server =
        (struct redis_host){"localhost", rig->redis.server.port}; /* Two addresses. */
    start_node(rig, A1);
    start_node(rig, A2);
    set_keys(rig, A2, 0, 5000);
    RUN_UNTIL(&rig->loop, rig->nodes[A2].rebuilds == 1);
    assert_false(usable(rig, A1, A2));
    start_redis(rig);
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, A2));
}

static void a_dropped_subscriber_returns(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 2);
    assert_int_equal(tell_redis(rig, "CLIENT KILL TYPE pubsub"), 2);
    set_keys(rig, A2, 0, 10);
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, A2));
}

static void a_node_closes_while_it_looks_for_redis(void **state)
{
    struct group_rig *rig = *state;

    rig->redis.server = (struct redis_host){"silent.test", rig->redis.server.port};
    start_node(rig, A1);
    RUN_UNTIL(&rig->loop, rig->dns.lookups == 1);
    assert_false(stats_of(rig, A1).redis_connected);
}

static void bad_messages_are_counted_and_dropped(void **state)
{
    static const char oversized[MIB];
    struct group_rig *rig = *state;
    const char *id = rig->seal.realm_id;
    struct message offer = {.kind = MESSAGE_STORED, .sender = B2, .incarnation = 1};
    const struct message snapshots[] = {
        {.kind = MESSAGE_SNAPSHOT, .sender = B2, .incarnation = 1, .body = STR("\0no hashes")},
        {.kind = MESSAGE_SNAPSHOT, .sender = B1, .incarnation = 1, .body = STR("\1wrong key")},
    };

    start_nodes(rig, 1);
    tell_redis(rig, "PUBLISH copse:%s:bus:0 %b", id, "", (size_t)0);
    tell_redis(rig, "PUBLISH copse:%s:bus:0 %b", id, oversized, sizeof oversized);
    rig->seal.key.bytes[0] ^= 1;
    inject(rig, NULL, offer);
    rig->seal.key.bytes[0] ^= 1;
    RUN_UNTIL(&rig->loop, stats_of(rig, A1).messages_dropped == 3);
    assert_false(usable(rig, A1, B2));
    for (size_t i = 0; i < COUNT_OF(snapshots); i++) {
        inject(rig, "digest:3", snapshots[i]);
        inject(rig, NULL, offer);
        RUN_UNTIL(&rig->loop, stats_of(rig, A1).messages_dropped == 4 + i);
    }
    assert_int_equal(stats_of(rig, A1).peers_known, 0);
}

static void an_old_snapshot_is_counted_and_dropped(void **state)
{
    struct group_rig *rig = *state;
    struct message snapshots[] = {
        {MESSAGE_SNAPSHOT, B2, .incarnation = 1, .number = 9, .body = STR("\1earlier start")},
        {MESSAGE_SNAPSHOT, B2, .incarnation = 2, .number = 4, .body = STR("\1earlier change")},
        {MESSAGE_SNAPSHOT, B2, .incarnation = 2, .number = 5, .body = STR("\1current")},
    };

    start_nodes(rig, 1);
    for (size_t i = 0; i < COUNT_OF(snapshots); i++) {
        inject(rig, "digest:3", snapshots[i]);
        inject(rig, NULL, (struct message){MESSAGE_STORED, B2, 2, 5, STR(""), STR("")});
        RUN_UNTIL(&rig->loop,
                  stats_of(rig, A1).messages_dropped + stats_of(rig, A1).peers_known == i + 1);
        assert_int_equal(stats_of(rig, A1).messages_dropped, MIN(i + 1, 2));
    }
}

static void two_groups_share_a_redis(void **state)
{
    struct group_rig *rig = *state;

    rig->nodes[B1].settings.secret = STR("another secret");
    rig->nodes[B2].settings.secret = STR("another secret");
    for (uint32_t node = 0; node < NODE_COUNT; node++) {
        start_node(rig, node);
        set_keys(rig, node, 0, 10);
    }
    RUN_UNTIL(&rig->loop, sees_all_keys(rig, A1, A2) && sees_all_keys(rig, B1, B2));
    assert_false(usable(rig, A1, B1));
    assert_int_equal(stats_of(rig, A1).messages_dropped, 0);
}

struct worker {
    pthread_t thread;
    struct group_rig *rig;
    uint64_t first_key;
    atomic_bool done;
};

/* Ends with 1000 keys, after churning through 50 times as many. */
static void *churn(void *context)
{
    struct worker *worker = context;
    struct group *group = worker->rig->nodes[A2].group;

    for (uint64_t id = worker->first_key; id < worker->first_key + 50000; id++) {
        group_key_added(group, id);
        count_seen(worker->rig, A1, A2, id, id + 1);
        if (id >= worker->first_key + 1000)
            group_key_removed(group, id);
    }
    worker->done = true;
    return NULL;
}

static void workers_call_while_the_loop_runs(void **state)
{
    struct group_rig *rig = *state;
    struct worker workers[] = {{.rig = rig}, {.rig = rig, .first_key = 100000}};

    start_nodes(rig, 2);
    for (size_t i = 0; i < COUNT_OF(workers); i++)
        assert_int_equal(pthread_create(&workers[i].thread, NULL, churn, &workers[i]), 0);
    RUN_UNTIL(&rig->loop, workers[0].done && workers[1].done);
    for (size_t i = 0; i < COUNT_OF(workers); i++) {
        uint64_t first = workers[i].first_key;

        pthread_join(workers[i].thread, NULL);
        RUN_UNTIL(&rig->loop, count_seen(rig, A1, A2, first, first + 1000) == 1000);
        assert_in_range(count_seen(rig, A1, A2, first + 1000, first + 50000), 0, 10);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GROUP_TEST(changes_travel_as_deltas),
        GROUP_TEST(the_digest_grows_and_shrinks),
        GROUP_TEST(a_peer_leaves_and_returns_empty),
        GROUP_TEST(a_silent_peer_is_left_out_and_an_idle_one_is_not),
        GROUP_TEST(a_gap_is_repaired),
        GROUP_TEST(the_group_outlives_a_killed_redis),
        GROUP_TEST(the_group_outlives_a_frozen_redis),
        GROUP_TEST(output_to_a_frozen_redis_is_bounded),
        GROUP_TEST(nodes_may_start_before_redis),
        GROUP_TEST(a_dropped_subscriber_returns),
        GROUP_TEST(a_node_closes_while_it_looks_for_redis),
        GROUP_TEST(bad_messages_are_counted_and_dropped),
        GROUP_TEST(an_old_snapshot_is_counted_and_dropped),
        GROUP_TEST(two_groups_share_a_redis),
        GROUP_TEST(workers_call_while_the_loop_runs),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
