/* replay/sim/classic.h - caches as Korupolu and Dahlin run them, on the daemon's storage/ranking.
 * Unlike the daemon's, they keep every newcomer, and a copy remembers what it cost to fetch.
 * Ranks are always current, so that caches can be compared. They keep the directory current. */
#pragma once

#include "base/table.h"
#include "replay/sim/scheme.h"
#include "storage/ranking.h"

struct classic_copy {
    struct rank rank;
    uint32_t object;
    uint32_t cache;
    uint32_t left; /* While it is passed up the tree: the cluster that pushed it out. */
    double fetch_cost;
    bool is_placed; /* In the part of the cache that replacement leaves alone. */
};

struct classic_cache {
    struct ranking ranking;
    struct table copies; /* By object. Owns them. */
};

struct classic_group {
    struct sim *sim;
    bool values_by_the_byte; /* Rather than by the object, whatever its size. */
    struct classic_cache *caches;
    /* Copies that were pushed out, the last on top, until classic_take_evicted() or the next
     * classic_keep(). */
    struct classic_copy **evicted;
    size_t evicted_count;
    size_t evicted_room;
};

/* `placed_share`, from 0 to 1, of each cache is for placed copies alone. */
struct classic_group *classic_open(struct sim *sim, enum replacement policy, double placed_share);
void classic_close(struct classic_group *group);

/* For the caller to free or hand on. */
struct classic_copy *classic_new_copy(uint32_t object, double fetch_cost);
/* NULL if the cache has none. */
struct classic_copy *classic_find(const struct classic_group *group, uint32_t cache,
                                  uint32_t object);
/* The unplaced copy that the cache would evict next, or NULL. */
const struct classic_copy *classic_lowest(const struct classic_group *group, uint32_t cache);
/* Notes a use that counts `uses` times. Of equal ranks, the lowest `when` is evicted first. */
void classic_use(struct classic_group *group, struct classic_copy *copy, uint32_t uses,
                 uint64_t when);

/* Takes a copy that the cache lacks, and evicts what it must. One that is too large is freed. A
 * placed one has room waiting. */
void classic_keep(struct classic_group *group, uint32_t cache, struct classic_copy *copy,
                  uint64_t when);
/* Takes another cache's evicted copy if all that is in its way was last used before it. */
bool classic_host(struct classic_group *group, uint32_t cache, struct classic_copy *copy);
/* Both hand a copy to the caller. The second returns NULL if there is none. */
void classic_remove(struct classic_group *group, struct classic_copy *copy);
struct classic_copy *classic_take_evicted(struct classic_group *group);

/* Answers a client's request as LRU and GreedyDual do, and returns who had the object, or
 * NO_CACHE. A peer's copy is read without being used. */
uint32_t classic_request(struct classic_group *group, uint32_t cache, uint32_t object);
