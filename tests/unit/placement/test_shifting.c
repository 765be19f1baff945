#include "tests/unit/unit.h"

#include <math.h>

#include "placement/diffusion/shifting.h"

enum {
    NODES = 4,
    DOCUMENT = 7,
    ROUNDS = 100
};

/* Children have higher numbers than their parents. */
static const uint32_t parents[NODES] = {NO_CACHE, 0, 1, 1};

struct network {
    struct shifting *nodes[NODES];
    uint32_t rates[NODES];
    bool keeps_only_if_told[NODES];
    bool is_silent[NODES];
    uint32_t loads[NODES];
};

static uint32_t parent_of(void *context, uint64_t id, uint32_t node)
{
    (void)context;
    (void)id;
    return parents[node];
}

static void open_network(struct network *network, double decline_above)
{
    for (uint32_t node = 0; node < NODES; node++)
        network->nodes[node] =
            shifting_open(&(struct shifting_settings){NODES, node, decline_above});
}

static void close_network(struct network *network)
{
    for (uint32_t node = 0; node < NODES; node++)
        shifting_close(network->nodes[node]);
}

static struct quota quota_at(const struct network *network, uint32_t node)
{
    size_t count;
    const struct hot_document *documents = shifting_documents(network->nodes[node], &count);

    return count > 0 ? documents[0].quota : (struct quota){0};
}

/* Returns the requests that go on to the parent. */
static uint32_t play_node(struct network *network, uint32_t node, uint32_t requests)
{
    struct quota quota = quota_at(network, node);
    struct fate_count tally = {.id = DOCUMENT};
    struct buf report = {0};

    if (network->keeps_only_if_told[node] && !quota.is_kept)
        tally.requests[FATE_MISSED] = requests;
    else
        tally.requests[FATE_DECLINED] = (uint32_t)lround(quota.declined_share * requests);
    network->loads[node] = tally.requests[FATE_SERVED] =
        requests - tally.requests[FATE_MISSED] - tally.requests[FATE_DECLINED];
    (void)shifting_end_round(
        network->nodes[node],
        &(struct shifting_round){parent_of, NULL, 1, network->loads[node], &tally, 1});
    shifting_write_report(network->nodes[node], &report);
    for (uint32_t other = 0; other < NODES && !network->is_silent[node]; other++)
        assert_true(other == node ||
                    shifting_hear_report(network->nodes[other], node, buf_str(&report)));
    buf_free(&report);
    return requests - network->loads[node];
}

static void play(struct network *network, const uint32_t expected[NODES])
{
    for (int round = 0; round < ROUNDS; round++) {
        uint32_t passed[NODES] = {0};

        for (uint32_t node = NODES - 1; node > 0; node--)
            passed[parents[node]] += play_node(network, node, network->rates[node] + passed[node]);
        assert_int_equal(play_node(network, 0, network->rates[0] + passed[0]), 0);
    }
    for (uint32_t node = 0; node < NODES; node++)
        assert_true(fabs((double)network->loads[node] - expected[node]) <= 3);
}

static void test_nodes_reach_webfold_and_a_silent_parent_gets_nothing(void **state)
{
    struct network network = {.rates = {0, 0, 9000, 400}};

    (void)state;
    open_network(&network, 0);
    play(&network, (uint32_t[]){3000, 3000, 3000, 400});
    network.is_silent[0] = true;
    play(&network, (uint32_t[]){0, 4500, 4500, 400});
    close_network(&network);
}

static void test_only_load_above_the_limit_is_passed_up(void **state)
{
    struct network network = {.rates = {0, 0, 9000, 400}};

    (void)state;
    open_network(&network, 7000);
    play(&network, (uint32_t[]){0, 2000, 7000, 400});
    network.rates[2] = 6000;
    play(&network, (uint32_t[]){0, 0, 6000, 400});
    close_network(&network);
}

static void test_load_moves_down_through_nodes_without_copies(void **state)
{
    struct network network = {.rates = {0, 0, 4000, 4000},
                              .keeps_only_if_told = {false, true, true, true}};

    (void)state;
    open_network(&network, 0);
    play(&network, (uint32_t[]){2000, 2000, 2000, 2000});
    assert_true(quota_keeps(quota_at(&network, 2), 500, 1000));
    assert_false(quota_keeps(quota_at(&network, 2), 501, 1000));
    assert_false(quota_keeps((struct quota){.is_kept = true, .kept_count = 5}, 101, 1000));
    network.rates[2] = network.rates[3] = 0;
    play(&network, (uint32_t[]){0, 0, 0, 0});
    assert_false(quota_at(&network, 2).is_kept);
    close_network(&network);
}

static void test_only_the_hottest_are_followed_and_bad_reports_are_refused(void **state)
{
    struct shifting *shifting = shifting_open(&(struct shifting_settings){NODES, 1, 0});
    struct fate_count tallies[2 * SHIFTING_MAX_DOCUMENTS];
    size_t count;

    (void)state;
    for (uint32_t i = 0; i < COUNT_OF(tallies); i++)
        tallies[i] = (struct fate_count){i, {i}};
    (void)shifting_end_round(
        shifting, &(struct shifting_round){parent_of, NULL, 1, 0, tallies, COUNT_OF(tallies)});
    assert_int_equal(shifting_documents(shifting, &count)[SHIFTING_MAX_DOCUMENTS - 1].id,
                     SHIFTING_MAX_DOCUMENTS);
    assert_int_equal(count, SHIFTING_MAX_DOCUMENTS);
    assert_false(shifting_hear_report(shifting, 0, STR("\0\0\0\0")));
    assert_false(
        shifting_hear_report(shifting, 0, STR("\0\0\x80\xbf\0\0\0\0"))); /* A load of -1. */
    shifting_close(shifting);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_nodes_reach_webfold_and_a_silent_parent_gets_nothing),
        cmocka_unit_test(test_only_load_above_the_limit_is_passed_up),
        cmocka_unit_test(test_load_moves_down_through_nodes_without_copies),
        cmocka_unit_test(test_only_the_hottest_are_followed_and_bad_reports_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
