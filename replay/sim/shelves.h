/* replay/sim/shelves.h - the caches of a run, each ruled by the daemon's storage/ranking, for a
 * scheme to build on. They keep the directory current. */
#pragma once

#include "replay/sim/scheme.h"
#include "storage/ranking.h"

struct shelves; /* Owned by its opener. */

struct shelves_settings {
    enum replacement policy;
    double placed_share; /* The part of each cache, from 0 to 1, that only placed copies may use. */
    void *context;
    /* Called when a copy comes, is reviewed or is up for eviction. `rank->uses` includes the new
     * ones. May be NULL if the policy needs no worth. */
    struct appraisal (*appraise)(void *context, uint32_t cache, uint32_t object,
                                 const struct rank *rank, uint32_t new_uses);
    /* May be NULL. The copy has left the directory. It must not change that cache's shelf. */
    void (*evicted)(void *context, uint32_t cache, uint32_t object, struct rank *rank);
};

/* With the job's capacities. Copies the settings. */
struct shelves *shelves_open(struct sim *sim, const struct shelves_settings *settings);
void shelves_close(struct shelves *shelves);

/* Notes a use of the copy, and returns whether there is one. */
bool shelves_touch(struct shelves *shelves, uint32_t cache, uint32_t object);
/* The same for a use that is not to be counted, as ranking_stamp(). */
bool shelves_stamp(struct shelves *shelves, uint32_t cache, uint32_t object);
/* Offers a cache a copy that it lacks, with no use yet, and returns whether it was kept.
 * `last_use` is 0, or a tick as for ranking_admit_guest(). */
bool shelves_admit(struct shelves *shelves, uint32_t cache, uint32_t object, uint64_t last_use);
/* Appraises every copy of a cache anew, and evicts what then no longer fits its section. */
void shelves_review(struct shelves *shelves, uint32_t cache);
