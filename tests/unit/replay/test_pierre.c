#include "tests/unit/unit.h"

#include "replay/papers/pierre.h"
#include "tests/unit/placement/trees.h"

#define MB 1000000

static const struct pierre_plan by_bandwidth = {
    .strategies = paper_strategies,
    .strategy_count = PAPER_STRATEGY_COUNT,
    .first_strategy = STRATEGY_NR,
    .weights = {{0, 1000, 1}},
    .weight_count = 1,
    .busy_requests = 20,
};

/* One cache asks for a megabyte once a second, 40 times. Messages are free. */
static struct pierre_tally try_changes(const struct document_change *changes, size_t count)
{
    struct document_request requests[40];
    struct document_history history = {
        .facts = {.size = MB, .modified = -1e6, .lifetime = NO_LIFETIME, .primary = NO_CACHE},
        .requests = requests,
        .request_count = COUNT_OF(requests),
        .changes = changes,
        .change_count = count,
    };
    struct tree *tree = two_sites();
    struct pierre_tally tally = {0};

    for (size_t i = 0; i < COUNT_OF(requests); i++)
        requests[i] = (struct document_request){(double)i, A1};
    pierre_try_document(&by_bandwidth, tree, &(struct network_model){1, MB, 0, 1e6}, &history,
                        &history, &tally);
    tree_free(tree);
    return tally;
}

TEST(the_choice_from_the_past_waits_for_its_evidence)
{
    struct pierre_tally tally = try_changes(NULL, 0);

    assert_near(tally.by_weights[0].hindsight.megabytes, 1, 1e-9);
    assert_near(tally.by_weights[0].from_past.megabytes, 10 + 1, 1e-9);
    assert_int_equal(tally.by_weights[0].choices, 2); /* After 10 requests, and after 21. */
}

TEST(a_chunk_unlike_the_one_before_is_mispredicted)
{
    /* The best of each ten requests: CLV, CLV, CLV, and then SI. */
    struct pierre_tally tally = try_changes(&(struct document_change){35.5, MB}, 1);

    assert_int_equal(tally.chunks[0].predictions, 3);
    assert_int_equal(tally.chunks[0].wrong, 1);
    assert_near(tally.chunks[0].best_cost, 1 + 1 + 2, 1e-9);
    assert_near(tally.chunks[0].predicted_cost, 1 + 1 + (1 + 4 * 1000), 1e-9);
}

TEST(a_log_may_be_taken_in_batches_of_any_size)
{
    static const size_t batches[] = {1, 45, 1000};
    struct trace log = {0};
    struct tree *tree = two_sites();
    struct error err;

    trace_add_client(&log);
    for (uint32_t object = 0; object < 5; object++)
        trace_add_object(&log, (uint64_t)MB << object);
    for (uint32_t i = 0; i < 100; i++)
        assert_true(trace_add_request(&log, (struct trace_request){i, 0, i % 5, 0}, &err));
    for (size_t i = 0; i < COUNT_OF(batches); i++) {
        struct pierre_tally tally = {0};
        struct pierre_experiment experiment = {
            .log = &log,
            .tree = tree,
            .updates = &(struct updates){0},
            .network = {1, MB, 0, 1e6},
            .plan = by_bandwidth,
            .lifetime = NO_LIFETIME,
            .warm_up = 0.25,
            .batch_requests = batches[i],
            .jobs = {.threads = 2, .quiet = true},
        };

        pierre_measure(&experiment, &tally);
        assert_int_equal(tally.documents, 5);
        assert_near(tally.single[STRATEGY_NR].megabytes, 15 * 31, 1e-9);
    }
    trace_free(&log);
    tree_free(tree);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_choice_from_the_past_waits_for_its_evidence),
        cmocka_unit_test(a_chunk_unlike_the_one_before_is_mispredicted),
        cmocka_unit_test(a_log_may_be_taken_in_batches_of_any_size),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
