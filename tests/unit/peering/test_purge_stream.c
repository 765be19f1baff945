/* Purges, through a real Redis. */
#include "peering/bus.h"
#include "peering/purge_outbox.h"
#include "tests/unit/peering/group_rig.h"

static void purge(struct group_rig *rig, uint32_t node, const char *payload)
{
    group_send_purge(rig->nodes[node].group, str_from(payload));
}

static void purge_and_wait(struct group_rig *rig, uint32_t node, const char *payload)
{
    purge(rig, node, payload);
    RUN_UNTIL(&rig->loop, group_purges_unsent(rig->nodes[node].group) == 0);
}

static void expect(struct group_rig *rig, uint32_t node, const char *purges)
{
    RUN_UNTIL(&rig->loop, rig->nodes[node].purges.len >= strlen(purges));
    assert_string_equal(buf_text(&rig->nodes[node].purges), purges);
}

static void start_and_catch_up(struct group_rig *rig, uint32_t node)
{
    start_node(rig, node);
    assert_false(group_purges_caught_up(rig->nodes[node].group));
    RUN_UNTIL(&rig->loop, group_purges_caught_up(rig->nodes[node].group));
}

static void stop_keeping_cursor(struct group_rig *rig, uint32_t node)
{
    rig->nodes[node].settings.purge_cursor = group_purge_cursor(rig->nodes[node].group);
    stop_node(rig, node);
}

/* Runs Lua on the stream, whose name is `s`. `first` is the value of its first entry. */
static long long run_script(struct group_rig *rig, const char *script)
{
    struct buf text = {0};

    buf_printf(&text,
               "local s = KEYS[1] local first = redis.call('XRANGE', s, '-', '+')[1][2][2] %s",
               script);

    long long result = tell_redis(rig, "EVAL %s 1 copse:%s:purges", text.data, rig->seal.realm_id);

    buf_free(&text);
    return result;
}

static void purges_reach_every_peer_in_order_and_unread(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 3);
    purge(rig, A1, "http://one.test/");
    purge_and_wait(rig, A1, "two");
    purge(rig, A2, "three");
    expect(rig, B1, "http://one.test/;two;three;");
    expect(rig, A2, "http://one.test/;two;");
    expect(rig, A1, "three;");
    assert_int_equal(stats_of(rig, A1).purges_sent, 2);
    assert_int_equal(stats_of(rig, B1).purges_received, 3);
    assert_int_equal(run_script(rig, "return redis.call('XLEN', s)"), 2);
    assert_int_equal(run_script(rig, "return string.find(first, 'one.test', 1, true) or 0"), 0);
    assert_int_equal(rig->nodes[B1].purge_losses, 0);
}

static void a_node_that_was_away_reads_what_it_missed(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 2);
    purge(rig, A1, "seen");
    expect(rig, A2, "seen;");
    stop_keeping_cursor(rig, A2);
    purge(rig, A1, "at the last moment");
    stop_node(rig, A1);
    RUN_UNTIL(&rig->loop, run_script(rig, "return redis.call('XLEN', s)") == 2);
    start_and_catch_up(rig, A2);
    assert_string_equal(buf_text(&rig->nodes[A2].purges), "at the last moment;");
    assert_int_equal(rig->nodes[A2].purge_losses, 0);
}

static void purges_outlast_a_redis_that_returns_empty(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 3);
    stop_keeping_cursor(rig, B1);
    purge_and_wait(rig, A1, "before");
    expect(rig, A2, "before;");
    kill_redis(rig);
    purge(rig, A1, "meanwhile");

    int64_t purged_ms = clock_steady_ms();

    RUN_UNTIL(&rig->loop, clock_steady_ms() > purged_ms + 200);
    assert_int_equal(group_purges_unsent(rig->nodes[A1].group), 1);
    start_redis(rig);
    expect(rig, A2, "before;meanwhile;");
    assert_true(rig->nodes[A2].purge_age_ms >= 200);
    start_node(rig, B1);
    expect(rig, B1, "before;meanwhile;");
    assert_int_equal(rig->nodes[A2].purge_losses + rig->nodes[B1].purge_losses, 0);
    assert_int_equal(stats_of(rig, A2).messages_dropped, 0);
}

static void a_stopped_node_learns_that_the_stream_was_emptied(void **state)
{
    struct group_rig *rig = *state;

    start_and_catch_up(rig, A1);
    purge_and_wait(rig, A1, "one");
    stop_keeping_cursor(rig, A1);
    tell_redis(rig, "FLUSHALL");
    start_and_catch_up(rig, A1);
    assert_int_equal(rig->nodes[A1].purge_losses, 1);
}

static void a_running_node_learns_that_the_stream_has_passed_it(void **state)
{
    struct group_rig *rig = *state;

    start_and_catch_up(rig, A1);
    purge_and_wait(rig, A1, "one");
    run_script(rig, "for i = 1, 10000 do redis.call('XADD', s, 'MAXLEN', 10000, '*', 'm', '') end");
    RUN_UNTIL(&rig->loop, rig->nodes[A1].purge_losses == 1);
    for (int i = 0; i < 2; i++)
        purge_and_wait(rig, A1, "more");
    assert_int_equal(rig->nodes[A1].purge_losses, 1);
}

static void what_cannot_be_sent_is_reported_as_lost(void **state)
{
    static const char large[GROUP_MAX_PURGE + 1] = "large";
    struct group_rig *rig = *state;
    const size_t count = 2 * PURGE_OUTBOX_MAX_BYTES / GROUP_MAX_PURGE;

    start_nodes(rig, 2);
    for (size_t i = 0; i < count; i++)
        group_send_purge(rig->nodes[A1].group, (struct str){large, GROUP_MAX_PURGE});

    uint64_t kept = group_purges_unsent(rig->nodes[A1].group);

    assert_in_range(kept, count / 2 - 1, count / 2);
    RUN_UNTIL(&rig->loop, stats_of(rig, A2).purges_received == kept);
    assert_int_equal(rig->nodes[A2].purge_losses, 1);
    group_send_purge(rig->nodes[A1].group, (struct str){large, sizeof large});
    RUN_UNTIL(&rig->loop, rig->nodes[A2].purge_losses == 2);
}

static void replayed_and_damaged_entries_are_dropped(void **state)
{
    struct group_rig *rig = *state;

    start_nodes(rig, 2);
    purge_and_wait(rig, A1, "once");
    run_script(rig, "for _, m in ipairs{first, first .. 'x', '', string.rep('x', 99999)} do "
                    "redis.call('XADD', s, '*', 'm', m) end");
    purge(rig, A1, "last");
    expect(rig, A2, "once;last;");
    assert_int_equal(stats_of(rig, A2).messages_dropped, 4);
}

static void an_old_recording_is_dropped_by_a_node_that_never_saw_it(void **state)
{
    struct group_rig *rig = *state;
    struct purge_batch batch = {0};
    struct buf body = {0};
    struct buf bytes = {0};

    purge_batch_add(&batch, (struct purge){STR("old"), 0});
    purge_batch_encrypt(&rig->seal, &batch, &body);
    message_encode(&rig->seal, &(struct message){MESSAGE_PURGES, B1, 1, 1, buf_str(&body), STR("")},
                   1, (clock_wall_ms() - MINUTE_MS) * 1000, &bytes);
    tell_redis(rig, "XADD copse:%s:purges * m %b", rig->seal.realm_id, bytes.data, bytes.len);
    start_and_catch_up(rig, A1);
    assert_int_equal(stats_of(rig, A1).messages_dropped, 1);
    assert_int_equal(stats_of(rig, A1).purges_received, 0);
    buf_free(&bytes);
    buf_free(&body);
    purge_batch_free(&batch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GROUP_TEST(purges_reach_every_peer_in_order_and_unread),
        GROUP_TEST(a_node_that_was_away_reads_what_it_missed),
        GROUP_TEST(purges_outlast_a_redis_that_returns_empty),
        GROUP_TEST(a_stopped_node_learns_that_the_stream_was_emptied),
        GROUP_TEST(a_running_node_learns_that_the_stream_has_passed_it),
        GROUP_TEST(what_cannot_be_sent_is_reported_as_lost),
        GROUP_TEST(replayed_and_damaged_entries_are_dropped),
        GROUP_TEST(an_old_recording_is_dropped_by_a_node_that_never_saw_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
