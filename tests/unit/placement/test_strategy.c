/* Histories small enough to check by hand, and the trigger. */
#include "tests/unit/unit.h"

#include "placement/strategies/playback.h"
#include "placement/strategies/trigger.h"
#include "tests/unit/placement/trees.h"

#define MB 1000000
#define CLOSE 1e-9
#define HISTORY(request_list, change_list)                                                         \
    .requests = (request_list), .request_count = COUNT_OF(request_list), .changes = (change_list), \
    .change_count = COUNT_OF(change_list)

/* From the origin, a megabyte takes 64 + 64 s, and a bare answer 64 s. So in two_sites() an
 * exchange takes its distance in seconds, and twice that with a body. A client's own takes 2 s. */
static const struct network_model network = {64, MB / 64.0, 0, 1000};
static const uint32_t ranking[] = {B1, A1};
static const struct document_facts on_the_web = {
    .size = MB,
    .modified = -100,
    .lifetime = NO_LIFETIME,
    .primary = NO_CACHE,
    .ranking = ranking,
    .ranked_count = 2,
};
static const struct document_facts in_a_group = {.size = MB, .lifetime = 10, .primary = A1};

struct rig {
    struct tree *tree;
    struct playback *playback;
};

static struct rig rig_on(const struct network_model *model)
{
    struct tree *tree = two_sites();

    return (struct rig){tree, playback_new(tree, model)};
}

static void rig_free(struct rig *rig)
{
    playback_free(rig->playback);
    tree_free(rig->tree);
}

static void assert_outcome(struct strategy_outcome actual, struct strategy_outcome expected)
{
    assert_near(actual.turnaround, expected.turnaround, CLOSE);
    assert_near(actual.stale, expected.stale, CLOSE);
    assert_near(actual.megabytes, expected.megabytes, CLOSE);
}

static void assert_plays(const struct document_history *history, struct strategy strategy,
                         struct strategy_outcome expected)
{
    struct rig rig = rig_on(&network);
    struct strategy_outcome actual = playback_run(rig.playback, history, &strategy);

    rig_free(&rig);
    assert_outcome(actual, expected);
}

TEST(the_papers_strategies_on_one_history)
{
    /* A1's copies expire at 20, at 30 + 25 / 5 = 35, and later. */
    static const struct document_request requests[] = {{0, A1},  {10, A1}, {30, A1},
                                                       {34, A1}, {35, A1}, {36, B1}};
    static const struct document_change changes[] = {{5, MB}};
    struct document_history history = {on_the_web, HISTORY(requests, changes)};
    const struct strategy *paper = paper_strategies;

    assert_plays(&history, paper[STRATEGY_NR], (struct strategy_outcome){6 * 128, 0, 6});
    assert_plays(&history, paper[STRATEGY_CV],
                 (struct strategy_outcome){3 * 128 + 3 * 64 + 12, 0, 3});
    assert_plays(&history, paper[STRATEGY_CLV], (struct strategy_outcome){4 * 128 + 12, 1, 4});
    assert_plays(&history, paper[STRATEGY_CDV], (struct strategy_outcome){3 * 128 + 64 + 12, 1, 3});
    assert_plays(&history, paper[STRATEGY_SI], (struct strategy_outcome){3 * 128 + 12, 0, 3});
    assert_plays(&history, paper[STRATEGY_SU10], (struct strategy_outcome){12, 0, 4});

    /* B1 alone is a replica, and is sent both versions. */
    assert_plays(&history, (struct strategy){"SU1", COPY_NONE, 1},
                 (struct strategy_outcome){5 * 128 + 2, 0, 7});
    assert_plays(&history, (struct strategy){"SU1+CLV", COPY_DROPPED, 1},
                 (struct strategy_outcome){3 * 128 + 12, 1, 5});
    assert_plays(&history, (struct strategy){"SU1+CDV", COPY_REVALIDATED, 1},
                 (struct strategy_outcome){2 * 128 + 64 + 12, 1, 4});
}

TEST(only_a_replica_outlasts_the_longest_stay)
{
    static const struct document_request requests[] = {{0, A1}, {999, A1}, {1000, A1}};
    struct document_history history = {on_the_web, .requests = requests, .request_count = 3};

    assert_plays(&history, paper_strategies[STRATEGY_SI],
                 (struct strategy_outcome){2 * 128 + 6, 0, 2});
    assert_plays(&history, paper_strategies[STRATEGY_SU10], (struct strategy_outcome){6, 0, 2});
}

TEST(a_group_is_stale_only_within_the_lifetime)
{
    static const struct document_request requests[] = {{0, A2}, {9, A2}, {10, A2}, {25, A2}};
    static const struct document_change changes[] = {{5, MB}};
    struct document_history history = {in_a_group, HISTORY(requests, changes)};
    const struct strategy *group = group_strategies;
    double to_all = (4 + 16 + 16) / 64.0;

    assert_plays(&history, group[GROUP_EACH], (struct strategy_outcome){2 * 128 + 64 + 8, 1, 2});
    assert_plays(&history, group[GROUP_INVALIDATE],
                 (struct strategy_outcome){128 + 2 * 8 + 8, 1, 2 + 2 * 4 / 64.0});
    assert_plays(&history, group[GROUP_UPDATE], (struct strategy_outcome){8, 1, 2 + 2 * to_all});

    history.facts.announced = true;
    assert_plays(&history, group[GROUP_INVALIDATE],
                 (struct strategy_outcome){2 * (128 + 8) + 8, 0, 2 + 2 * 4 / 64.0});
    assert_plays(&history, group[GROUP_UPDATE], (struct strategy_outcome){8, 0, 2 + 2 * to_all});
}

TEST(a_primary_pays_for_each_lifetime_unless_changes_are_announced)
{
    static const struct document_request requests[] = {{0, B1}, {1e9, B1}};
    struct document_history history = {in_a_group, .requests = requests, .request_count = 2};
    struct rig rig =
        rig_on(&(struct network_model){1, 1, .message_bytes = MB, .longest_stay = 2e9});
    const struct strategy *invalidate = &group_strategies[GROUP_INVALIDATE];

    history.facts.size = 0;
    assert_near(playback_run(rig.playback, &history, invalidate).megabytes, (1e8 + 1) * 1.25,
                CLOSE);
    history.facts.announced = true;
    assert_near(playback_run(rig.playback, &history, invalidate).megabytes, 1.25, CLOSE);
    rig_free(&rig);
}

TEST(copies_survive_a_change_of_strategy_but_not_their_lifetime)
{
    struct rig rig = rig_on(&network);

    playback_start(rig.playback, &in_a_group);
    playback_adopt(rig.playback, &group_strategies[GROUP_UPDATE], 0);
    playback_adopt(rig.playback, &group_strategies[GROUP_EACH], 15);
    assert_near(playback_request(rig.playback, &(struct document_request){19, B2}), 2, CLOSE);
    assert_near(playback_request(rig.playback, &(struct document_request){20, B2}), 66, CLOSE);
    rig_free(&rig);
}

TEST(a_history_without_changes_does_not_make_an_expiry_safe)
{
    static const struct document_request requests[] = {{0, A2}, {10, A2}};
    struct document_history history = {on_the_web, .requests = requests, .request_count = 2};
    struct strategy_outcome outcomes[PAPER_STRATEGY_COUNT];
    struct rig rig = rig_on(&network);

    assert_int_equal(playback_choose(rig.playback, &history, paper_strategies, PAPER_STRATEGY_COUNT,
                                     &(struct outcome_weights){1, 1, 1}, outcomes),
                     STRATEGY_SI);
    assert_near(outcomes[STRATEGY_CLV].stale, 10.0 / 110, CLOSE);
    rig_free(&rig);
}

TEST(caches_rank_by_their_requests)
{
    static const struct document_request requests[] = {{0, B2}, {0, B1}, {0, B2}, {0, A2}};
    static const uint32_t expected[] = {B2, A2, B1};
    uint32_t ranked[SITE_CACHES];
    struct rig rig = rig_on(&network);

    assert_int_equal(playback_rank(rig.playback, requests, 4, ranked), 3);
    assert_memory_equal(ranked, expected, sizeof expected);
    rig_free(&rig);
}

TEST(weights_choose_and_the_other_metrics_break_ties)
{
    static const struct strategy_outcome outcomes[] = {
        {1, 2, 9}, {1, 0, 10}, {1, 0, 9}, {9, 0, 1}, {8, 0, 1}};

    assert_int_equal(outcome_cheapest(outcomes, 5, &(struct outcome_weights){1, 0, 0}), 2);
    assert_int_equal(outcome_cheapest(outcomes, 5, &(struct outcome_weights){0, 0, 1}), 4);
    assert_int_equal(outcome_cheapest(outcomes, 5, &(struct outcome_weights){2, 0, 1}), 2);
    assert_int_equal(outcome_cheapest(outcomes, 5, &(struct outcome_weights){1, 0, 1}), 4);
}

enum {
    WATCHED = 8
};

struct watch {
    struct trigger *trigger;
    double now;
    unsigned rates[WATCHED]; /* Requests in a period. */
    double turnaround;
    unsigned choices[TRIGGER_CROWD + 1]; /* By reason, in the last pass(). */
};

static void choose_if_due(struct watch *watch)
{
    enum trigger_reason reason = trigger_due(watch->trigger, watch->now);

    if (reason != TRIGGER_NONE) {
        watch->choices[reason]++;
        trigger_rearm(watch->trigger);
    }
}

/* Returns the number of choices. */
static unsigned pass(struct watch *watch, unsigned periods)
{
    unsigned choices = 0;

    memset(watch->choices, 0, sizeof watch->choices);
    for (unsigned period = 0; period < periods; period++) {
        for (uint32_t cache = 0; cache < WATCHED; cache++) {
            for (unsigned i = 0; i < watch->rates[cache]; i++) {
                trigger_note_request(watch->trigger, cache, watch->turnaround, watch->now);
                choose_if_due(watch);
            }
        }
        watch->now += TRIGGER_SETTINGS_DEFAULT.period;
        choose_if_due(watch);
    }
    for (size_t reason = 0; reason < COUNT_OF(watch->choices); reason++)
        choices += watch->choices[reason];
    return choices;
}

static struct watch steady_watch(void)
{
    struct watch watch = {
        .trigger = trigger_new(&TRIGGER_SETTINGS_DEFAULT, WATCHED, 0),
        .rates = {5, 5, 5, 5, 5, 5, 5, 5},
        .turnaround = 0.1,
    };

    pass(&watch, 30);
    assert_int_equal(watch.choices[TRIGGER_FIRST], 1);
    assert_true(watch.choices[TRIGGER_EVIDENCE] >= 3);
    assert_int_equal(pass(&watch, 30), 0);
    return watch;
}

TEST(it_takes_a_quorum_of_variables)
{
    struct watch watch = steady_watch();

    watch.rates[0] = watch.rates[1] = watch.rates[2] = 12; /* 3 of 16 variables. */
    assert_int_equal(pass(&watch, 30), 0);
    watch.rates[3] = 2;
    assert_int_equal(pass(&watch, 30), 1);
    assert_int_equal(watch.choices[TRIGGER_WATERMARKS], 1);
    watch.turnaround = 0.25;
    assert_int_equal(pass(&watch, 30), 1);
    trigger_free(watch.trigger);
}

TEST(watermarks_do_not_collapse_at_zero)
{
    struct watch watch = steady_watch();

    memset(watch.rates, 0, sizeof watch.rates);
    assert_true(pass(&watch, 100) > 0);
    assert_int_equal(pass(&watch, 5000), 0);
    watch.rates[0] = 1;
    assert_int_equal(pass(&watch, 1), 0);
    watch.rates[0] = 5;
    assert_int_equal(pass(&watch, 1), 1);
    trigger_free(watch.trigger);
}

TEST(a_crowd_or_a_first_change_is_met_at_once)
{
    struct watch watch = steady_watch();

    trigger_note_change(watch.trigger);
    assert_int_equal(trigger_due(watch.trigger, watch.now), TRIGGER_CHANGES);
    trigger_rearm(watch.trigger);
    trigger_note_alarm(watch.trigger);
    assert_int_equal(trigger_due(watch.trigger, watch.now), TRIGGER_CROWD);
    trigger_rearm(watch.trigger);
    watch.rates[0] = 300;
    pass(&watch, 3);
    assert_int_equal(watch.choices[TRIGGER_CROWD], 1);
    trigger_free(watch.trigger);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_papers_strategies_on_one_history),
        cmocka_unit_test(only_a_replica_outlasts_the_longest_stay),
        cmocka_unit_test(a_group_is_stale_only_within_the_lifetime),
        cmocka_unit_test(a_primary_pays_for_each_lifetime_unless_changes_are_announced),
        cmocka_unit_test(copies_survive_a_change_of_strategy_but_not_their_lifetime),
        cmocka_unit_test(a_history_without_changes_does_not_make_an_expiry_safe),
        cmocka_unit_test(caches_rank_by_their_requests),
        cmocka_unit_test(weights_choose_and_the_other_metrics_break_ties),
        cmocka_unit_test(it_takes_a_quorum_of_variables),
        cmocka_unit_test(watermarks_do_not_collapse_at_zero),
        cmocka_unit_test(a_crowd_or_a_first_change_is_met_at_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
