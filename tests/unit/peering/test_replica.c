#include "peering/replica.h"

#include "base/wire.h"
#include "tests/unit/unit.h"

/* Delta n sets bit n of a filter of one byte. */
static void add_delta(struct replica *replica, uint32_t number)
{
    struct buf flips = {0};

    wire_put_u32(&flips, number | BLOOM_FLIP_ON);
    replica_add_delta(replica, number, buf_str(&flips));
    buf_free(&flips);
}

static bool load(struct replica *replica, uint64_t number, uint8_t bits)
{
    struct bloom bloom = bloom_make(8, 1);

    bloom.bytes[0] = bits;
    return replica_load(replica, number, bloom);
}

TEST(deltas_in_order_keep_it_current)
{
    struct replica replica = {0};

    assert_true(replica_is_behind(&replica));
    assert_true(load(&replica, 2, 0x01));
    add_delta(&replica, 2); /* The snapshot overtook it. */
    add_delta(&replica, 3);
    assert_int_equal(replica.bloom.bytes[0], 0x09);
    assert_false(replica_is_behind(&replica));
    replica_note_number(&replica, 4);
    assert_true(replica_is_behind(&replica));
    replica_free(&replica);
}

TEST(deltas_wait_for_the_snapshot_that_bridges_a_gap)
{
    struct replica replica = {0};

    add_delta(&replica, 2);
    add_delta(&replica, 5);
    add_delta(&replica, 6);
    assert_true(load(&replica, 1, 0x00));
    assert_int_equal(replica.bloom.bytes[0], 0x04);
    assert_true(replica_is_behind(&replica));
    assert_true(load(&replica, 4, 0x01));
    assert_int_equal(replica.bloom.bytes[0], 0x61);
    assert_false(replica_is_behind(&replica));
    assert_int_equal(replica.backlog.len, 0);
    replica_free(&replica);
}

TEST(an_old_snapshot_is_no_news)
{
    struct replica replica = {0};

    load(&replica, 5, 0x01);
    assert_false(load(&replica, 5, 0xff));
    assert_false(load(&replica, 4, 0xff));
    assert_int_equal(replica.bloom.bytes[0], 0x01);
    replica_free(&replica);
}

TEST(the_backlog_is_bounded_and_keeps_the_newest)
{
    static const char flips[64 * KIB];
    struct replica replica = {0};

    for (uint64_t number = 1; number <= 200; number++) {
        replica_add_delta(&replica, number, (struct str){flips, sizeof flips});
        assert_true(replica.backlog.len < REPLICA_MAX_BACKLOG + KIB);
    }
    load(&replica, 199, 0x00);
    assert_false(replica_is_behind(&replica));
    replica_free(&replica);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(deltas_in_order_keep_it_current),
        cmocka_unit_test(deltas_wait_for_the_snapshot_that_bridges_a_gap),
        cmocka_unit_test(an_old_snapshot_is_no_news),
        cmocka_unit_test(the_backlog_is_bounded_and_keeps_the_newest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
