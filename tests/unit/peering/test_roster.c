#include "peering/roster.h"

#include "tests/unit/peering/trees.h"

#define FIRST_RUN 1
#define SECOND_RUN 2

struct rig {
    struct tree *tree;
    struct roster *roster; /* A1's. */
};

static void hear(const struct rig *rig, enum message_kind kind, uint32_t node, uint64_t run,
                 uint64_t number)
{
    roster_hear(rig->roster, &(struct message){kind, node, run, number, STR(""), STR("")});
}

static bool load_everything(const struct rig *rig, uint32_t node, uint64_t run)
{
    struct bloom full = bloom_make(8, 1);

    full.bytes[0] = 0xff;
    return roster_load(rig->roster,
                       &(struct message){MESSAGE_SNAPSHOT, node, run, 1, STR(""), STR("")}, full);
}

/* Every peer is present and claims every id. */
static struct rig open_rig(void)
{
    struct rig rig = {.tree = four_node_tree("localhost")};

    rig.roster = roster_open(rig.tree, A1);
    for (uint32_t node = A2; node < NODE_COUNT; node++) {
        hear(&rig, MESSAGE_HELLO, node, FIRST_RUN, 1);
        assert_true(load_everything(&rig, node, FIRST_RUN));
    }
    return rig;
}

static void close_rig(struct rig *rig)
{
    roster_close(rig->roster);
    tree_free(rig->tree);
}

static size_t count_holders(const struct rig *rig, int64_t now_ms)
{
    uint32_t nodes[NODE_COUNT];

    return roster_holders(rig->roster, 1, now_ms, nodes, NODE_COUNT);
}

TEST(holders_come_nearest_first_and_ties_depend_on_the_id)
{
    struct rig rig = open_rig();
    unsigned b1_first = 0;

    for (uint64_t id = 0; id < 1000; id++) {
        uint32_t all[NODE_COUNT];
        uint32_t two[2];

        assert_int_equal(roster_holders(rig.roster, id, 0, all, NODE_COUNT), 3);
        assert_int_equal(all[0], A2);
        assert_int_equal(all[1] + all[2], B1 + B2);
        assert_int_equal(roster_holders(rig.roster, id, 0, two, 2), 2);
        assert_memory_equal(two, all, sizeof two);
        b1_first += all[1] == B1;
    }
    assert_in_range(b1_first, 440, 560);
    assert_int_equal(roster_holders(rig.roster, 1, 0, NULL, 0), 0);
    close_rig(&rig);
}

TEST(a_failing_peer_is_skipped_for_longer_and_then_forgiven)
{
    static const int64_t skips[][2] = {
        {0, 2000}, {2000, 6000}, {6000, 11000}, {12000, 17000}, {60000, 62000}};
    struct rig rig = open_rig();

    for (size_t i = 0; i < COUNT_OF(skips); i++) {
        roster_note_failure(rig.roster, A2, skips[i][0]);
        roster_note_failure(rig.roster, A2, skips[i][0] + 100);
        assert_false(roster_is_usable(rig.roster, A2, skips[i][1] - 1));
        assert_int_equal(count_holders(&rig, skips[i][1] - 1), 2);
        assert_true(roster_is_usable(rig.roster, A2, skips[i][1]));
    }
    close_rig(&rig);
}

TEST(a_peer_that_fails_and_falls_quiet_is_not_tried_again_until_it_speaks)
{
    struct rig rig = open_rig();

    roster_note_failure(rig.roster, A2, 0);
    for (int probe = 0; probe < ROSTER_QUIET_PROBES; probe++)
        roster_count_probe(rig.roster);
    assert_false(roster_is_usable(rig.roster, A2, ROSTER_FIRST_SKIP_MS));
    assert_true(roster_is_usable(rig.roster, B1, ROSTER_FIRST_SKIP_MS));
    hear(&rig, MESSAGE_HEARTBEAT, A2, FIRST_RUN, 1);
    assert_true(roster_is_usable(rig.roster, A2, ROSTER_FIRST_SKIP_MS));
    close_rig(&rig);
}

TEST(a_silent_peer_is_left_out_until_it_speaks)
{
    struct rig rig = open_rig();

    for (int probe = 1; probe < ROSTER_SILENT_PROBES; probe++)
        roster_count_probe(rig.roster);
    roster_forgive_silence(rig.roster);
    for (int probe = 1; probe < ROSTER_SILENT_PROBES; probe++)
        roster_count_probe(rig.roster);
    assert_int_equal(count_holders(&rig, 0), 3);
    hear(&rig, MESSAGE_HEARTBEAT, B1, FIRST_RUN, 1);
    roster_count_probe(rig.roster);
    assert_int_equal(count_holders(&rig, 0), 1);
    assert_int_equal(roster_copy_digest(rig.roster, A2).bit_count, 0);
    hear(&rig, MESSAGE_HEARTBEAT, A2, FIRST_RUN, 1);
    assert_int_equal(count_holders(&rig, 0), 2);
    close_rig(&rig);
}

TEST(a_restarted_peer_starts_from_nothing)
{
    struct rig rig = open_rig();

    roster_note_failure(rig.roster, A2, 0);
    hear(&rig, MESSAGE_HELLO, A2, SECOND_RUN, 1);
    hear(&rig, MESSAGE_GOODBYE, A2, FIRST_RUN, 9);
    assert_false(load_everything(&rig, A2, FIRST_RUN));
    assert_true(roster_is_usable(rig.roster, A2, 0));
    assert_true(roster_needs_snapshot(rig.roster, A2));
    assert_int_equal(roster_known_count(rig.roster), 2);
    assert_int_equal(count_holders(&rig, 0), 2);
    hear(&rig, MESSAGE_GOODBYE, A2, SECOND_RUN, 1);
    assert_false(roster_is_present(rig.roster, A2));
    assert_false(roster_needs_snapshot(rig.roster, A2));
    close_rig(&rig);
}

TEST(an_epoch_is_not_mistaken_for_a_gap)
{
    struct rig rig = open_rig();

    hear(&rig, MESSAGE_REPORTED, A2, FIRST_RUN, 500);
    hear(&rig, MESSAGE_PLANNED, A2, FIRST_RUN, 500);
    assert_false(roster_needs_snapshot(rig.roster, A2));
    hear(&rig, MESSAGE_HEARTBEAT, A2, FIRST_RUN, 2);
    assert_true(roster_needs_snapshot(rig.roster, A2));
    close_rig(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(holders_come_nearest_first_and_ties_depend_on_the_id),
        cmocka_unit_test(a_failing_peer_is_skipped_for_longer_and_then_forgiven),
        cmocka_unit_test(a_peer_that_fails_and_falls_quiet_is_not_tried_again_until_it_speaks),
        cmocka_unit_test(a_silent_peer_is_left_out_until_it_speaks),
        cmocka_unit_test(a_restarted_peer_starts_from_nothing),
        cmocka_unit_test(an_epoch_is_not_mistaken_for_a_gap),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
