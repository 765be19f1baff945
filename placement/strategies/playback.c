#include "placement/strategies/playback.h"

#include <math.h>
#include <string.h>

#include "base/alloc.h"

#define NO_VERSION 0
#define AGE_SHARE 0.2       /* The paper's alpha. */
#define SHORTEST_ROUND 1e-3 /* A lifetime of 0 makes the primary's rounds dear, not endless. */
#define MEGABYTE 1e6
#define TO_ORIGIN 1.0 /* The unit of every `reach` here: a distance divided by the penalty. */

struct version {
    uint64_t number;
    double size;
    double modified;
};

struct copy {
    uint64_t version;
    double checked;
    double expires;
    bool followed; /* The primary keeps it valid until it says otherwise. */
    bool replica;
};

struct playback {
    const struct tree *tree;
    struct network_model network;
    uint32_t cache_count;
    struct copy *copies;
    uint64_t *ranks; /* For playback_rank(). */

    struct document_facts facts;
    const struct strategy *strategy;
    struct version at_origin;
    struct version at_primary;
    double next_round;     /* When a primary that is told nothing revalidates. */
    double follower_reach; /* From the primary, summed over the copies that it follows. */
    struct strategy_outcome outcome;
    double stale_risk; /* The deliveries that might have been stale, each by its chance. */
};

struct playback *playback_new(const struct tree *tree, const struct network_model *network)
{
    struct playback *playback = xcalloc(1, sizeof *playback);

    playback->tree = tree;
    playback->network = *network;
    playback->cache_count = tree_cache_count(tree);
    playback->copies = xcalloc(playback->cache_count, sizeof *playback->copies);
    playback->ranks = xcalloc(playback->cache_count, sizeof *playback->ranks);
    return playback;
}

void playback_free(struct playback *playback)
{
    if (playback == NULL)
        return;
    free(playback->copies);
    free(playback->ranks);
    free(playback);
}

static int compare_descending(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;

    return (left < right) - (left > right);
}

uint32_t rank_by_count(uint64_t *counts, uint32_t cache_count, uint32_t *ranking)
{
    uint32_t ranked = 0;

    /* One key holds both the count and the cache, so that ties go to the lower number. */
    for (uint32_t cache = 0; cache < cache_count; cache++)
        counts[cache] = counts[cache] * TREE_MAX_CACHES + (TREE_MAX_CACHES - 1 - cache);
    qsort(counts, cache_count, sizeof *counts, compare_descending);
    for (; ranked < cache_count && counts[ranked] >= TREE_MAX_CACHES; ranked++)
        ranking[ranked] = TREE_MAX_CACHES - 1 - (uint32_t)(counts[ranked] % TREE_MAX_CACHES);
    return ranked;
}

uint32_t playback_rank(struct playback *playback, const struct document_request *requests,
                       size_t count, uint32_t *ranking)
{
    memset(playback->ranks, 0, playback->cache_count * sizeof *playback->ranks);
    for (size_t i = 0; i < count; i++)
        playback->ranks[requests[i].cache]++;
    return rank_by_count(playback->ranks, playback->cache_count, ranking);
}

static double reach_between(const struct playback *playback, uint32_t from, uint32_t to)
{
    double penalty = tree_penalty(playback->tree);

    return penalty > 0 ? tree_distance(playback->tree, from, to) / penalty : 0;
}

static double reach_of_primary(const struct playback *playback, uint32_t cache)
{
    uint32_t primary = playback->facts.primary;

    if (primary == NO_CACHE)
        return TO_ORIGIN;
    return cache == primary ? 0 : reach_between(playback, cache, primary);
}

static double primary_to_origin(const struct playback *playback)
{
    return playback->facts.primary == NO_CACHE ? 0 : TO_ORIGIN;
}

static bool primary_polls(const struct playback *playback)
{
    return playback->facts.primary != NO_CACHE && !playback->facts.announced;
}

static double exchange_time(const struct playback *playback, double reach, double body)
{
    const struct network_model *network = &playback->network;

    return reach *
           (network->round_trip + (network->message_bytes + body) / network->bytes_per_second);
}

/* Charges the bytes, and returns the time for a caller whose client waits. */
static double exchange(struct playback *playback, double reach, double body)
{
    playback->outcome.megabytes += reach * (playback->network.message_bytes + body) / MEGABYTE;
    return exchange_time(playback, reach, body);
}

static double lifetime_at(const struct playback *playback, const struct version *version,
                          double now)
{
    if (playback->facts.lifetime >= 0)
        return playback->facts.lifetime;
    return AGE_SHARE * fmax(now - version->modified, 0);
}

static double round_length(const struct playback *playback, double now)
{
    return fmax(lifetime_at(playback, &playback->at_primary, now), SHORTEST_ROUND);
}

/* A conditional request: the body travels only if the copy is of another version. */
static double validate(struct playback *playback, struct copy *copy, const struct version *source,
                       double reach, double now)
{
    double time = exchange(playback, reach, copy->version == source->number ? 0 : source->size);

    copy->version = source->number;
    copy->checked = now;
    copy->expires = now + lifetime_at(playback, source, now);
    return time;
}

static double fetch_to_primary(struct playback *playback, double now)
{
    playback->at_primary = playback->at_origin;
    playback->next_round = now + round_length(playback, now);
    return exchange(playback, primary_to_origin(playback), playback->at_origin.size);
}

/* Brings a copy up to the primary's version, and has the primary follow it. */
static double follow(struct playback *playback, uint32_t cache, double now)
{
    struct copy *copy = &playback->copies[cache];
    double reach = reach_of_primary(playback, cache);
    double time = playback->at_primary.number == NO_VERSION ? fetch_to_primary(playback, now) : 0;

    if (!copy->followed)
        playback->follower_reach += reach;
    copy->followed = true;
    return time + validate(playback, copy, &playback->at_primary, reach, now);
}

/* The primary has learnt of a change. If there are replicas, it fetches the new version. */
static void spread_change(struct playback *playback, double now)
{
    playback->follower_reach = 0;
    for (uint32_t cache = 0; cache < playback->cache_count; cache++) {
        struct copy *copy = &playback->copies[cache];

        if (!copy->followed)
            continue;
        copy->followed = false;
        if (copy->replica) {
            follow(playback, cache, now);
        } else {
            exchange(playback, reach_of_primary(playback, cache), 0);
            copy->version = NO_VERSION;
        }
    }
}

/* Plays the primary's revalidations up to `now`. Those of a fixed lifetime that find no change
 * are charged together, so a long quiet time costs nothing to play. */
static void play_rounds(struct playback *playback, double now)
{
    if (!primary_polls(playback) || playback->at_primary.number == NO_VERSION)
        return;
    while (playback->next_round <= now) {
        double time = playback->next_round;

        if (playback->at_primary.number != playback->at_origin.number) {
            fetch_to_primary(playback, time);
            spread_change(playback, time);
        } else {
            double length = round_length(playback, time);
            double rounds = playback->facts.lifetime >= 0 ? floor((now - time) / length) + 1 : 1;

            exchange(playback, rounds * (TO_ORIGIN + playback->follower_reach), 0);
            playback->next_round = time + rounds * length;
        }
    }
}

void playback_start(struct playback *playback, const struct document_facts *facts)
{
    memset(playback->copies, 0, playback->cache_count * sizeof *playback->copies);
    playback->facts = *facts;
    playback->strategy = NULL;
    playback->at_origin = (struct version){1, (double)facts->size, facts->modified};
    playback->at_primary = (struct version){.number = NO_VERSION};
    playback->follower_reach = 0;
    playback->outcome = (struct strategy_outcome){0};
    playback->stale_risk = 0;
}

/* The copy is valid now, and stays so for as long as the primary's own. */
static void stop_following(struct playback *playback, uint32_t cache, double now)
{
    struct copy *copy = &playback->copies[cache];

    copy->followed = false;
    copy->checked = now;
    copy->expires = primary_polls(playback)
                        ? playback->next_round
                        : now + lifetime_at(playback, &playback->at_primary, now);
    playback->follower_reach -= reach_of_primary(playback, cache);
}

void playback_adopt(struct playback *playback, const struct strategy *strategy, double now)
{
    const struct document_facts *facts = &playback->facts;

    play_rounds(playback, now);
    playback->strategy = strategy;
    for (uint32_t cache = 0; cache < playback->cache_count; cache++)
        playback->copies[cache].replica = strategy->replicas == EVERY_CACHE;
    for (uint32_t rank = 0; rank < strategy->replicas && rank < facts->ranked_count; rank++)
        playback->copies[facts->ranking[rank]].replica = true;

    for (uint32_t cache = 0; cache < playback->cache_count; cache++) {
        const struct copy *copy = &playback->copies[cache];

        if (copy->replica && !copy->followed)
            follow(playback, cache, now);
        else if (!copy->replica && copy->followed && strategy->rule != COPY_INVALIDATED)
            stop_following(playback, cache, now);
    }
    if (!strategy_uses_primary(strategy))
        playback->at_primary.number = NO_VERSION;
}

/* Makes an ordinary cache's copy fit to serve, and returns how long that took. */
static double refresh(struct playback *playback, uint32_t cache, double now)
{
    struct copy *copy = &playback->copies[cache];
    enum copy_rule rule = playback->strategy->rule;
    bool expired = now >= copy->expires;

    if (now - copy->checked >= playback->network.longest_stay || (rule == COPY_DROPPED && expired))
        copy->version = NO_VERSION;

    bool held = copy->version != NO_VERSION;

    if (rule == COPY_INVALIDATED)
        return held && copy->followed ? 0 : follow(playback, cache, now);
    if (held && !expired && rule != COPY_VERIFIED)
        return 0;
    return validate(playback, copy, &playback->at_origin, TO_ORIGIN, now);
}

/* A guessed expiry promises nothing. The guess is that a document changes once in its age. */
static double chance_of_stale(const struct playback *playback, const struct copy *copy, double now)
{
    double unchecked = now - copy->checked;

    if (playback->facts.lifetime >= 0 || copy->followed || unchecked <= 0)
        return 0;
    return unchecked / fmax(now - playback->at_origin.modified, unchecked);
}

double playback_request(struct playback *playback, const struct document_request *request)
{
    const struct copy *copy = &playback->copies[request->cache];
    double size = playback->at_origin.size;
    double time = 0;

    play_rounds(playback, request->time);
    if (!copy->replica && playback->strategy->rule == COPY_NONE) {
        time = exchange(playback, TO_ORIGIN, size);
    } else {
        if (!copy->replica)
            time = refresh(playback, request->cache, request->time);
        time +=
            exchange_time(playback, reach_between(playback, request->cache, request->cache), size);
        if (copy->version != playback->at_origin.number)
            playback->outcome.stale++;
        else
            playback->stale_risk += chance_of_stale(playback, copy, request->time);
    }
    playback->outcome.turnaround += time;
    return time;
}

void playback_change(struct playback *playback, const struct document_change *change)
{
    play_rounds(playback, change->time);
    playback->at_origin =
        (struct version){playback->at_origin.number + 1, (double)change->size, change->time};
    if (primary_polls(playback) || playback->at_primary.number == NO_VERSION)
        return;
    exchange(playback, primary_to_origin(playback), 0); /* The announcement. */
    playback->at_primary.number = NO_VERSION;
    spread_change(playback, change->time);
}

struct strategy_outcome playback_outcome(const struct playback *playback)
{
    return playback->outcome;
}

double history_start(const struct document_history *history)
{
    double request = history->request_count > 0 ? history->requests[0].time : INFINITY;

    return fmin(request, history->change_count > 0 ? history->changes[0].time : INFINITY);
}

struct strategy_outcome playback_run(struct playback *playback,
                                     const struct document_history *history,
                                     const struct strategy *strategy)
{
    size_t changed = 0;

    playback_start(playback, &history->facts);
    if (history->request_count + history->change_count == 0)
        return playback->outcome;
    playback_adopt(playback, strategy, history_start(history));
    for (size_t i = 0; i < history->request_count; i++) {
        const struct document_request *request = &history->requests[i];

        while (changed < history->change_count && history->changes[changed].time <= request->time)
            playback_change(playback, &history->changes[changed++]);
        playback_request(playback, request);
    }
    while (changed < history->change_count)
        playback_change(playback, &history->changes[changed++]);
    return playback->outcome;
}

size_t playback_choose(struct playback *playback, const struct document_history *history,
                       const struct strategy *candidates, size_t count,
                       const struct outcome_weights *weights, struct strategy_outcome *outcomes)
{
    for (size_t i = 0; i < count; i++) {
        outcomes[i] = playback_run(playback, history, &candidates[i]);
        outcomes[i].stale += playback->stale_risk;
    }
    return outcome_cheapest(outcomes, count, weights);
}
