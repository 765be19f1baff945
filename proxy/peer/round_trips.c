#include "proxy/peer/round_trips.h"

#include <pthread.h>

#include "base/alloc.h"

#define ORIGIN_SLOTS 4096
#define CLEAR_MARGIN_US 50000
#define CLEAR_FACTOR 2

struct series {
    uint32_t samples_us[ROUND_TRIP_SAMPLES];
    uint64_t count;
    int64_t median_us;
};

struct origin_series {
    uint64_t origin; /* A newcomer takes the slot over. */
    struct series series;
};

struct peer_series {
    struct series series;
    unsigned skipped;
    bool was_contradicting;
};

struct round_trips {
    const struct tree *tree;
    uint32_t self;
    pthread_mutex_t lock;
    struct peer_series *peers;
    struct origin_series origins[ORIGIN_SLOTS];
};

struct round_trips *round_trips_open(const struct tree *tree, uint32_t self)
{
    struct round_trips *trips = xcalloc(1, sizeof *trips);

    trips->tree = tree;
    trips->self = self;
    trips->peers = xcalloc(tree_cache_count(tree), sizeof *trips->peers);
    pthread_mutex_init(&trips->lock, NULL);
    return trips;
}

void round_trips_close(struct round_trips *trips)
{
    pthread_mutex_destroy(&trips->lock);
    free(trips->peers);
    free(trips);
}

/* By insertion: for so few, qsort() is much slower. */
static uint32_t median_of(const struct series *series)
{
    uint32_t sorted[ROUND_TRIP_SAMPLES];

    for (size_t count = 0; count < ROUND_TRIP_SAMPLES; count++) {
        size_t at = count;

        for (; at > 0 && sorted[at - 1] > series->samples_us[count]; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = series->samples_us[count];
    }
    return sorted[ROUND_TRIP_SAMPLES / 2];
}

static void add_sample(struct series *series, int64_t took_us)
{
    series->samples_us[series->count++ % ROUND_TRIP_SAMPLES] =
        (uint32_t)MAX(MIN(took_us, UINT32_MAX), 1);
    if (series->count >= ROUND_TRIP_SAMPLES)
        series->median_us = median_of(series);
}

static bool is_clearly_slower(const struct series *slow, const struct series *quick)
{
    return quick->median_us > 0 && slow->median_us >= quick->median_us + CLEAR_MARGIN_US &&
           slow->median_us >= quick->median_us * CLEAR_FACTOR;
}

void round_trips_note_origin(struct round_trips *trips, uint64_t origin, int64_t took_us)
{
    struct origin_series *slot = &trips->origins[origin % ORIGIN_SLOTS];

    pthread_mutex_lock(&trips->lock);
    if (slot->origin != origin)
        *slot = (struct origin_series){.origin = origin};
    add_sample(&slot->series, took_us);
    pthread_mutex_unlock(&trips->lock);
}

static uint32_t find_farther_and_quicker(const struct round_trips *trips, uint32_t peer)
{
    const struct series *series = &trips->peers[peer].series;

    if (series->median_us < CLEAR_MARGIN_US)
        return NO_CACHE;
    for (uint32_t other = 0; other < tree_cache_count(trips->tree); other++) {
        if (is_clearly_slower(series, &trips->peers[other].series) &&
            tree_distance(trips->tree, trips->self, other) >
                tree_distance(trips->tree, trips->self, peer))
            return other;
    }
    return NO_CACHE;
}

uint32_t round_trips_note_peer(struct round_trips *trips, uint32_t peer, int64_t took_us)
{
    struct peer_series *slot = &trips->peers[peer];

    pthread_mutex_lock(&trips->lock);
    add_sample(&slot->series, took_us);

    uint32_t quicker = find_farther_and_quicker(trips, peer);
    bool is_news = !slot->was_contradicting;

    slot->was_contradicting = quicker != NO_CACHE;
    pthread_mutex_unlock(&trips->lock);
    return is_news ? quicker : NO_CACHE;
}

bool round_trips_should_skip(struct round_trips *trips, uint32_t peer, uint64_t origin)
{
    const struct origin_series *known = &trips->origins[origin % ORIGIN_SLOTS];
    struct peer_series *slot = &trips->peers[peer];

    pthread_mutex_lock(&trips->lock);
    bool skip = known->origin == origin && is_clearly_slower(&slot->series, &known->series) &&
                ++slot->skipped % SLOW_PEER_PROBE_INTERVAL != 0;
    pthread_mutex_unlock(&trips->lock);
    return skip;
}

struct peer_trip round_trips_of_peer(struct round_trips *trips, uint32_t peer)
{
    pthread_mutex_lock(&trips->lock);
    struct peer_trip trip = {trips->peers[peer].series.median_us,
                             find_farther_and_quicker(trips, peer) != NO_CACHE};
    pthread_mutex_unlock(&trips->lock);
    return trip;
}
