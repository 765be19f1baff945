/* The replacement algorithms of Korupolu and Dahlin (sections 2.1 and 2.3). */
#include <math.h>

#include "base/alloc.h"
#include "placement/demand.h"
#include "replay/sim/classic.h"
#include "replay/sim/schemes.h"

static void *open_lru(struct sim *sim)
{
    return classic_open(sim, REPLACE_LRU, 0);
}

static void *open_greedy_dual(struct sim *sim)
{
    return classic_open(sim, REPLACE_GREEDY_DUAL, 0);
}

static void close_group(void *group)
{
    classic_close(group);
}

static uint32_t request_locally(void *group, uint32_t cache, uint32_t object)
{
    return classic_request(group, cache, object);
}

const struct scheme replace_lru_scheme = {
    .name = "replace-lru",
    .description = "As siblings-lru, but a peer's request does not count as a use",
    .open = open_lru,
    .close = close_group,
    .request = request_locally,
};

const struct scheme replace_greedy_dual_scheme = {
    .name = "replace-greedy-dual",
    .description = "Siblings that keep longest what came from farthest, whatever its size",
    .open = open_greedy_dual,
    .close = close_group,
    .request = request_locally,
};

/* The cluster's first cache with room, or else the one with the lowest value. NO_CACHE if all are
 * too small. */
static uint32_t choose_host(const struct classic_group *group, const struct cluster *cluster,
                            uint64_t room)
{
    const struct classic_copy *lowest = NULL;

    for (uint32_t cache = cluster->first_cache; cache < cluster->end_cache; cache++) {
        const struct section *section = &group->caches[cache].ranking.open;

        if (section->capacity < room)
            continue;
        if (section->used + room <= section->capacity)
            return cache;

        const struct classic_copy *copy = classic_lowest(group, cache);

        if (lowest == NULL || copy->rank.node.key < lowest->rank.node.key)
            lowest = copy;
    }
    return lowest != NULL ? lowest->cache : NO_CACHE;
}

static bool is_listed_in(const struct sim *sim, const struct cluster *cluster,
                         const struct classic_copy *evicted)
{
    uint32_t nearest = directory_nearest(sim->directory, evicted->cache, evicted->object);

    return nearest != NO_CACHE && cluster_has(cluster, nearest);
}

/* Returns the cluster that took the evicted copy in. NO_CLUSTER if it is gone for good. */
static uint32_t pass_up(struct classic_group *group, struct classic_copy *copy)
{
    struct sim *sim = group->sim;
    uint32_t from = copy->cache;

    for (uint32_t number = copy->left;
         (number = tree_cluster(sim->tree, number)->parent) != NO_CLUSTER;) {
        const struct cluster *cluster = tree_cluster(sim->tree, number);

        if (is_listed_in(sim, cluster, copy))
            break;

        uint32_t host = choose_host(group, cluster, sim->objects[copy->object].room);

        /* A digest may not show yet that the host has one. */
        if (host == NO_CACHE || directory_holds(sim->directory, host, copy->object) ||
            !classic_host(group, host, copy))
            continue;
        if (host != from)
            sim_count_move(sim, from, copy->object);
        return number;
    }
    free(copy);
    return NO_CLUSTER;
}

static uint32_t request_in_hierarchy(void *state, uint32_t cache, uint32_t object)
{
    struct classic_group *group = state;
    uint32_t source = classic_request(group, cache, object);
    uint32_t cluster = tree_leaf(group->sim->tree, cache);

    /* What a guest pushes out goes on from the cluster that took the guest, so this ends. */
    for (size_t earlier = 0; group->evicted_count > 0;) {
        for (size_t i = earlier; i < group->evicted_count; i++)
            group->evicted[i]->left = cluster;
        earlier = group->evicted_count - 1;
        cluster = pass_up(group, classic_take_evicted(group));
    }
    return source;
}

const struct scheme replace_hierarchical_scheme = {
    .name = "replace-hierarchical-greedy-dual",
    .description = "GreedyDual siblings that pass an evicted last copy up the tree",
    .open = open_greedy_dual,
    .close = close_group,
    .request = request_in_hierarchy,
};

#define MOST_USES ((1 << RANK_USES_BITS) - 1)

struct lfu {
    struct classic_group *group;
    const struct problem *known; /* NULL if frequencies are counted. */
    double highest_known;
    struct demand_table **counted; /* By cache. */
};

static void *open_lfu(struct sim *sim)
{
    struct lfu *lfu = xcalloc(1, sizeof *lfu);

    lfu->group = classic_open(sim, REPLACE_LFU, 0);
    lfu->known = sim->job->scheme->variant;
    for (size_t i = 0; lfu->known != NULL && i < lfu->known->want_count; i++)
        lfu->highest_known = fmax(lfu->highest_known, lfu->known->wants[i].requests);
    lfu->counted = xcalloc(sim->cache_count, sizeof(struct demand_table *));
    for (uint32_t cache = 0; lfu->known == NULL && cache < sim->cache_count; cache++)
        lfu->counted[cache] = demand_open(sim->object_count, 1);
    return lfu;
}

static void close_lfu(void *state)
{
    struct lfu *lfu = state;

    for (uint32_t cache = 0; cache < lfu->group->sim->cache_count; cache++)
        demand_close(lfu->counted[cache]);
    classic_close(lfu->group);
    free(lfu->counted);
    free(lfu);
}

static uint32_t uses_so_far(const struct lfu *lfu, uint32_t cache, uint32_t object)
{
    if (lfu->known == NULL)
        return (uint32_t)demand_of(lfu->counted[cache], object).own;

    const struct problem_object *about = &lfu->known->objects[object];
    const struct want *wants = &lfu->known->wants[about->first_want];

    for (size_t i = 0; i < about->want_count; i++) {
        if (wants[i].cache == cache)
            return (uint32_t)lround(wants[i].requests / lfu->highest_known * MOST_USES);
    }
    return 0;
}

static uint32_t request_by_frequency(void *state, uint32_t cache, uint32_t object)
{
    struct lfu *lfu = state;
    struct sim *sim = lfu->group->sim;
    struct classic_copy *copy = classic_find(lfu->group, cache, object);
    uint64_t lot = rng_next(&sim->rng); /* Breaks ties. */
    bool counts = lfu->known == NULL;

    if (counts)
        demand_count(lfu->counted[cache], object, 0, 1);
    if (copy != NULL) {
        classic_use(lfu->group, copy, counts ? 1 : 0, lot);
        return cache;
    }

    uint32_t source = sim_ask_peers(sim, cache, object);

    copy = classic_new_copy(object, 0);
    ranking_add_uses(&copy->rank, uses_so_far(lfu, cache, object));
    classic_keep(lfu->group, cache, copy, lot);
    return source;
}

const struct scheme replace_lfu_scheme = {
    .name = "replace-lfu",
    .description = "Siblings that evict what their own clients have asked for least",
    .open = open_lfu,
    .close = close_lfu,
    .request = request_by_frequency,
};
