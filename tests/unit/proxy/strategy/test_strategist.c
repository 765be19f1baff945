#include "tests/unit/unit.h"

#include "base/alloc.h"
#include "placement/strategies/strategy.h"
#include "placement/strategies/trigger.h"
#include "proxy/strategy/chooser.h"
#include "proxy/strategy/tally.h"
#include "proxy/strategy/watchlist.h"
#include "tests/unit/peering/trees.h"

static const struct traits page = {.size = 10000, .lifetime_s = 5};

static void count(struct tally *tally, uint64_t id, int64_t now_ms)
{
    struct sighting sighting = {id, {.requests = tally_count(tally, id, 0, now_ms)}};

    if (sighting.visit.requests > 0)
        tally_send(tally, &sighting);
}

TEST(a_tally_merges_a_hot_documents_requests_and_drops_what_finds_no_room)
{
    struct tally *tally = xcalloc(1, sizeof *tally);
    struct sighting sighting;
    unsigned sightings = 0;
    unsigned requests = 0;

    for (int i = 0; i < 1000; i++)
        count(tally, 7, 0);
    count(tally, 7, TALLY_MERGE_MS);
    for (; tally_take(tally, &sighting); sightings++)
        requests += sighting.visit.requests;
    assert_int_equal(requests, 1001);
    assert_int_equal(sightings, 2 + 999 / TALLY_MERGE_REQUESTS);

    for (uint64_t id = 100; id < 100 + 3 * TALLY_RING; id++)
        count(tally, id, 0);
    for (sightings = 0; tally_take(tally, &sighting); sightings++)
        assert_int_equal(sighting.id, 100 + sightings);
    assert_int_equal(sightings, TALLY_RING);
    free(tally);
}

TEST(a_popular_document_stands_out_among_a_million_that_are_asked_for_once)
{
    struct watchlist *list = xmalloc(sizeof *list);
    uint32_t requests = 0;

    watchlist_init(list, 4, 1);
    for (uint64_t id = 2; id < 1000000; id++) {
        assert_int_equal(watchlist_nominate(list, id, 1), 0);
        if (id % 1000 == 0)
            requests = watchlist_nominate(list, 1, 1);
    }
    assert_in_range(requests, 800, 999);
    watchlist_free(list);
    free(list);
}

TEST(the_alarm_is_raised_once_for_a_crowd_and_not_for_steady_demand)
{
    struct dossier *document = dossier_new(1, &page, 0);
    int64_t now_ms = 0;

    for (; now_ms < 20000; now_ms += 25)
        dossier_note_visit(document, &(struct visit){now_ms, 1, 1, 0});
    assert_false(dossier_take_usage(document, now_ms).alarm);
    dossier_note_visit(document, &(struct visit){now_ms, 1, 400, 0});
    assert_true(dossier_take_usage(document, now_ms).alarm);
    dossier_note_visit(document, &(struct visit){now_ms + 1000, 1, 400, 0});
    assert_false(dossier_take_usage(document, now_ms).alarm);
    dossier_free(document);
}

/* Each of the first `nodes` has `rate` requests in each second. Returns the choices made. */
static unsigned pass_time(struct chooser *chooser, int64_t *now_ms, int seconds, uint32_t nodes,
                          uint32_t rate, struct choice *choice)
{
    unsigned choices = 0;

    for (int second = 0; second < seconds; second++, *now_ms += 1000) {
        for (uint32_t node = 0; node < nodes; node++) {
            struct usage usage = {.visit_count = 1, .visits = {{*now_ms - node, 1, rate, 100}}};

            chooser_note_usage(chooser, node, &usage, *now_ms);
            choices += chooser_choose(chooser, &page, *now_ms, choice);
        }
    }
    return choices;
}

TEST(a_choice_stands_while_demand_does_and_follows_when_it_shifts)
{
    struct settings settings = {.group.tree = four_node_tree("127.0.0.1"),
                                .strategy = {true, 1, 1, 1, 1}};
    struct chooser *chooser = chooser_new(&settings, &page, 0);
    struct choice choice;
    int64_t now_ms = 1000;

    assert_true(pass_time(chooser, &now_ms, 300, 3, 1, &choice) > 0);
    assert_true(choice_uses_primary(&choice));
    assert_true(choice.forecasts[choice.strategy].cost < choice.forecasts[GROUP_EACH].cost);
    assert_int_equal(pass_time(chooser, &now_ms, 300, 3, 1, &choice), 0);

    assert_true(pass_time(chooser, &now_ms, 60, 3, 3, &choice) > 0);
    assert_int_equal(choice.trigger, TRIGGER_WATERMARKS);
    assert_int_equal(choice.requests, STRATEGY_WINDOW);

    chooser_note_usage(chooser, 1, &(struct usage){.alarm = true}, now_ms);
    assert_true(chooser_choose(chooser, &page, now_ms, &choice));
    assert_int_equal(choice.trigger, TRIGGER_CROWD);
    chooser_free(chooser);
    tree_free(settings.group.tree);
}

TEST(a_bulletin_keeps_ages_and_is_refused_if_cut_off_or_out_of_range)
{
    struct bulletin_item sent = {BULLETIN_USAGE, 9,
                                 .usage = {page, .visit_count = BULLETIN_VISITS}};
    struct bulletin_item got;
    struct buf body = {0};

    sent.usage.visits[3] = (struct visit){700, 5, 6, 7};
    bulletin_add(&body, &sent, 1000);
    assert_true(body.len <= BULLETIN_LARGEST_ITEM);
    for (size_t length = 1; length <= body.len; length++) {
        struct wire_reader in = {.rest = str_first(buf_str(&body), length)};

        assert_int_equal(bulletin_next(&in, 5000, &got), length == body.len);
        assert_int_equal(in.failed, length < body.len);
    }
    assert_int_equal(got.usage.visits[3].at_ms, 4700);
    assert_int_equal(got.usage.visits[3].requests, 6);

    for (unsigned strategy = 0; strategy <= BULLETIN_CANDIDATES; strategy++) {
        sent = (struct bulletin_item){BULLETIN_CHOICE, 9,
                                      .choice = {.strategy = (uint8_t)strategy, .traits = page}};
        buf_truncate(&body, 0);
        bulletin_add(&body, &sent, 0);
        assert_int_equal(bulletin_next(&(struct wire_reader){.rest = buf_str(&body)}, 0, &got),
                         strategy < BULLETIN_CANDIDATES);
    }
    buf_free(&body);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tally_merges_a_hot_documents_requests_and_drops_what_finds_no_room),
        cmocka_unit_test(a_popular_document_stands_out_among_a_million_that_are_asked_for_once),
        cmocka_unit_test(the_alarm_is_raised_once_for_a_crowd_and_not_for_steady_demand),
        cmocka_unit_test(a_choice_stands_while_demand_does_and_follows_when_it_shifts),
        cmocka_unit_test(a_bulletin_keeps_ages_and_is_refused_if_cut_off_or_out_of_range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
