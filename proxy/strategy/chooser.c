#include "proxy/strategy/chooser.h"

#include <math.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "placement/strategies/playback.h"
#include "placement/strategies/trigger.h"

#define MOST_CHANGES 64
#define RECENT_VERSIONS 8
/* Of one visit's requests, so that a crowd costs the main thread little. */
#define MOST_COUNTED 1000

_Static_assert((int)GROUP_STRATEGY_COUNT == (int)BULLETIN_CANDIDATES &&
                   (int)GROUP_TOP_NODES == (int)BULLETIN_TOP_NODES,
               "a bulletin has room for a choice");

struct chooser {
    const struct settings *settings;
    struct trigger *trigger;

    /* The latest, in order of time. */
    struct document_request requests[STRATEGY_WINDOW];
    size_t request_count;
    struct document_change changes[MOST_CHANGES];
    size_t change_count;
    uint64_t versions[RECENT_VERSIONS];
    size_t versions_seen;

    /* Of the last choice. */
    size_t played;
    struct traits traits;
};

static double seconds(int64_t ms)
{
    return (double)ms / SECOND_MS;
}

struct chooser *chooser_new(const struct settings *settings, const struct traits *traits,
                            int64_t now_ms)
{
    struct chooser *chooser = xcalloc(1, sizeof *chooser);
    struct trigger_settings pace = TRIGGER_SETTINGS_DEFAULT;

    pace.period = fmin(pace.period, 2.0 * MAX(traits->lifetime_s, 1));
    chooser->settings = settings;
    chooser->trigger = trigger_new(&pace, tree_cache_count(settings->group.tree), seconds(now_ms));
    return chooser;
}

void chooser_free(struct chooser *chooser)
{
    if (chooser == NULL)
        return;
    trigger_free(chooser->trigger);
    free(chooser);
}

/* Reports overlap in time, so a request may belong before others that are already here. */
static void insert_request(struct chooser *chooser, struct document_request request)
{
    struct document_request *requests = chooser->requests;

    if (chooser->request_count == STRATEGY_WINDOW) {
        if (request.time < requests[0].time)
            return;
        memmove(requests, requests + 1, --chooser->request_count * sizeof *requests);
    }

    size_t place = chooser->request_count++;

    for (; place > 0 && requests[place - 1].time > request.time; place--)
        requests[place] = requests[place - 1];
    requests[place] = request;
}

void chooser_note_usage(struct chooser *chooser, uint32_t node, const struct usage *usage,
                        int64_t now_ms)
{
    for (size_t i = 0; i < usage->visit_count; i++) {
        const struct visit *visit = &usage->visits[i];

        insert_request(chooser, (struct document_request){seconds(visit->at_ms), node});
        for (uint32_t n = 0; n < MIN(visit->requests, MOST_COUNTED); n++)
            trigger_note_request(chooser->trigger, node,
                                 n == 0 ? visit->turnaround_us / 1e6 : UNKNOWN_TURNAROUND,
                                 seconds(now_ms));
    }
    if (usage->new_version != 0)
        chooser_note_change(chooser, usage->new_version, now_ms);
    if (usage->alarm)
        trigger_note_alarm(chooser->trigger);
}

void chooser_note_change(struct chooser *chooser, uint64_t version, int64_t now_ms)
{
    struct document_change *changes = chooser->changes;

    for (size_t i = 0; i < RECENT_VERSIONS; i++) {
        if (chooser->versions[i] == version)
            return;
    }
    chooser->versions[chooser->versions_seen++ % RECENT_VERSIONS] = version;
    if (chooser->change_count == MOST_CHANGES)
        memmove(changes, changes + 1, --chooser->change_count * sizeof *changes);
    changes[chooser->change_count++].time = seconds(now_ms);
    trigger_note_change(chooser->trigger);
}

static bool differ_twofold(uint64_t a, uint64_t b)
{
    return MAX(a, b) / 2 > MIN(a, b);
}

static enum trigger_reason reason_to_choose(struct chooser *chooser, const struct traits *traits,
                                            int64_t now_ms)
{
    enum trigger_reason reason = trigger_due(chooser->trigger, seconds(now_ms));

    if (reason != TRIGGER_NONE || chooser->played == 0)
        return reason;
    if (traits->announced != chooser->traits.announced ||
        differ_twofold(traits->lifetime_s, chooser->traits.lifetime_s))
        return TRIGGER_WATERMARKS;
    /* The trigger counts the requests that were merged too, and so is content sooner. */
    return chooser->request_count >= 2 * chooser->played ? TRIGGER_EVIDENCE : TRIGGER_NONE;
}

/* The time that both lists cover. */
static struct document_history history_of(struct chooser *chooser, const struct traits *traits)
{
    size_t first_request = 0;
    size_t first_change = 0;

    while (chooser->change_count == MOST_CHANGES && first_request + 1 < chooser->request_count &&
           chooser->requests[first_request].time < chooser->changes[0].time)
        first_request++;
    while (first_change < chooser->change_count &&
           chooser->changes[first_change].time < chooser->requests[first_request].time)
        first_change++;
    for (size_t i = first_change; i < chooser->change_count; i++)
        chooser->changes[i].size = traits->size;
    return (struct document_history){
        .facts = {.size = traits->size,
                  .lifetime = traits->lifetime_s,
                  .primary = chooser->settings->group.self,
                  .announced = traits->announced},
        .requests = chooser->requests + first_request,
        .request_count = chooser->request_count - first_request,
        .changes = chooser->changes + first_change,
        .change_count = chooser->change_count - first_change,
    };
}

static void play(struct chooser *chooser, struct choice *choice)
{
    const struct strategy_settings *wishes = &chooser->settings->strategy;
    struct outcome_weights weights = {wishes->turnaround_weight, wishes->stale_weight,
                                      wishes->bandwidth_weight};
    struct playback *playback = playback_new(chooser->settings->group.tree, &NETWORK_MODEL_DEFAULT);
    struct document_history history = history_of(chooser, &choice->traits);
    struct strategy_outcome outcomes[GROUP_STRATEGY_COUNT];
    uint32_t ranking[TREE_MAX_CACHES];
    size_t first = choice_first_candidate(choice);

    history.facts.ranking = ranking;
    history.facts.ranked_count =
        playback_rank(playback, history.requests, history.request_count, ranking);
    choice->requests = (uint16_t)history.request_count;
    choice->strategy =
        (uint8_t)(first + playback_choose(playback, &history, group_strategies + first,
                                          GROUP_STRATEGY_COUNT - first, &weights,
                                          outcomes + first));
    for (size_t i = first; i < GROUP_STRATEGY_COUNT; i++)
        choice->forecasts[i] = (struct forecast){
            (float)outcomes[i].turnaround, (float)outcomes[i].stale, (float)outcomes[i].megabytes,
            (float)outcome_cost(&outcomes[i], &weights)};
    for (size_t i = 0; i < GROUP_TOP_NODES; i++) {
        bool matters = choice->strategy == GROUP_UPDATE_TOP && i < history.facts.ranked_count;

        choice->top[i] = matters ? ranking[i] : NO_CACHE;
    }
    playback_free(playback);
}

bool chooser_choose(struct chooser *chooser, const struct traits *traits, int64_t now_ms,
                    struct choice *choice)
{
    enum trigger_reason reason = reason_to_choose(chooser, traits, now_ms);

    if (reason == TRIGGER_NONE || chooser->request_count == 0)
        return false;
    *choice = (struct choice){.trigger = (uint8_t)reason, .made_ms = now_ms, .traits = *traits};
    play(chooser, choice);
    chooser->played = chooser->request_count;
    chooser->traits = *traits;
    trigger_rearm(chooser->trigger);
    return true;
}

bool choice_uses_primary(const struct choice *choice)
{
    return strategy_uses_primary(&group_strategies[choice->strategy]);
}

bool choice_updates(const struct choice *choice, uint32_t node)
{
    for (size_t i = 0; i < GROUP_TOP_NODES; i++) {
        if (choice->top[i] == node)
            return true;
    }
    return choice->strategy == GROUP_UPDATE;
}

const char *candidate_name(size_t candidate)
{
    return group_strategies[candidate].name;
}

const char *choice_meaning(const struct choice *choice)
{
    static const char *const meanings[GROUP_STRATEGY_COUNT] = {
        [GROUP_EACH] = "Each node revalidates for itself.",
        [GROUP_INVALIDATE] = "Only the primary asks the origin. After a change, a node fetches the "
                             "new version when a client wants it.",
        [GROUP_UPDATE_TOP] = "Only the primary asks the origin. After a change, the busiest nodes "
                             "fetch the new version ahead of their clients.",
        [GROUP_UPDATE] = "Only the primary asks the origin. After a change, nodes fetch the new "
                         "version ahead of their clients.",
    };

    return meanings[choice->strategy];
}

const char *choice_trigger_text(const struct choice *choice)
{
    return trigger_reason_text((enum trigger_reason)choice->trigger);
}

size_t choice_first_candidate(const struct choice *choice)
{
    return choice->traits.announced ? GROUP_INVALIDATE : GROUP_EACH;
}
