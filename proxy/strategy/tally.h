/* proxy/strategy/tally.h - carries one worker's requests to the main thread, without a lock.
 * Requests that follow each other closely travel as one, and those that find no room are left out,
 * so that its cost has a limit at any load. Zeroed, it is empty. */
#pragma once

#include <stdatomic.h>

#include "peering/bulletin.h"

enum {
    TALLY_SLOTS = 256,
    TALLY_RING = 1024,
    TALLY_MERGE_MS = 50,
    TALLY_MERGE_REQUESTS = 32,
};

struct sighting {
    uint64_t id;
    struct visit visit;
};

struct tally {
    /* The worker's own. */
    struct tally_slot {
        uint64_t name; /* Of a document and a variant. */
        int64_t until_ms;
        uint32_t merged;
    } slots[TALLY_SLOTS];

    atomic_size_t written;
    struct sighting ring[TALLY_RING];
    atomic_size_t read;
};

/* The worker's thread. Counts a request. Unless it returns 0, the caller goes on to tally_send()
 * with that number of requests. */
uint32_t tally_count(struct tally *tally, uint64_t id, uint32_t variant, int64_t now_ms);
void tally_send(struct tally *tally, const struct sighting *sighting);

/* The main thread. */
bool tally_take(struct tally *tally, struct sighting *sighting);
