/* What operators run in place of Copse: caches alone, siblings, or one home for each object. */
#include "base/alloc.h"
#include "replay/sim/schemes.h"
#include "replay/sim/shelves.h"

enum cooperation {
    ALONE,
    SIBLINGS, /* A miss asks the peers, and keeps a copy. */
    HASHED,   /* Every request goes to the object's home, which alone keeps it (CARP). */
};

struct rival {
    enum cooperation cooperation;
    enum replacement policy; /* GreedyDual stands for GDSF. */
};

struct group {
    struct sim *sim;
    const struct rival *rival;
    struct shelves *shelves;
    uint32_t *homes; /* By object, if HASHED. */
};

/* GDSF (Cherkasova, 1998): uses times the cost of fetching it again, for each byte. */
static struct appraisal appraise_gdsf(void *context, uint32_t cache, uint32_t object,
                                      const struct rank *rank, uint32_t new_uses)
{
    const struct group *group = context;
    const struct sim *sim = group->sim;
    const struct sim_object *copy = &sim->objects[object];
    uint32_t source = directory_nearest(sim->directory, cache, object);
    double cost = directory_distance(sim->directory, cache, source) *
                  objective_weight(sim->options->objective, copy->size);
    double uses = (double)rank->uses + 1; /* The request that brought it is one. */

    (void)new_uses;
    return (struct appraisal){.worth = uses * cost / (double)copy->room};
}

/* The first cache whose end is beyond the point. */
static uint32_t cache_at(const double *ends, uint32_t count, double point)
{
    uint32_t low = 0;

    for (uint32_t high = count - 1; low < high;) {
        uint32_t middle = low + (high - low) / 2;

        if (ends[middle] > point)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* A cache is home to objects in proportion to its size, as with CARP's load factors. */
static uint32_t *choose_homes(const struct sim *sim)
{
    uint32_t *homes = xcalloc(sim->object_count, sizeof *homes);
    double *ends = xcalloc(sim->cache_count, sizeof *ends);
    double total = 0;

    for (uint32_t cache = 0; cache < sim->cache_count; cache++) {
        total += (double)sim->job->capacities[cache];
        ends[cache] = total;
    }
    for (uint32_t object = 0; object < sim->object_count; object++) {
        struct rng rng = {hash_pair(sim->objects[object].id, sim->options->seed)};

        homes[object] = cache_at(ends, sim->cache_count, rng_fraction(&rng) * total);
    }
    free(ends);
    return homes;
}

static void *open_group(struct sim *sim)
{
    const struct rival *rival = sim->job->scheme->variant;
    struct group *group = xmalloc(sizeof *group);
    struct shelves_settings settings = {
        .policy = rival->policy,
        .context = group,
        .appraise = rival->policy == REPLACE_GREEDY_DUAL ? appraise_gdsf : NULL,
    };

    *group = (struct group){
        .sim = sim,
        .rival = rival,
        .shelves = shelves_open(sim, &settings),
        .homes = rival->cooperation == HASHED ? choose_homes(sim) : NULL,
    };
    return group;
}

static void close_group(void *state)
{
    struct group *group = state;

    shelves_close(group->shelves);
    free(group->homes);
    free(group);
}

static uint32_t request(void *state, uint32_t cache, uint32_t object)
{
    struct group *group = state;
    enum cooperation cooperation = group->rival->cooperation;
    uint32_t keeper = cooperation == HASHED ? group->homes[object] : cache;

    if (shelves_touch(group->shelves, keeper, object))
        return keeper;

    uint32_t source = cooperation == SIBLINGS ? sim_ask_peers(group->sim, cache, object) : NO_CACHE;

    if (source != NO_CACHE)
        (void)shelves_touch(group->shelves, source, object);
    (void)shelves_admit(group->shelves, keeper, object, 0);
    return source;
}

#define RIVAL(cooperation, policy)                                             \
    .variant = &(const struct rival){cooperation, policy}, .open = open_group, \
    .close = close_group, .request = request

const struct scheme alone_lru_scheme = {
    .name = "alone-lru",
    .description = "LRU caches that know nothing of each other",
    RIVAL(ALONE, REPLACE_LRU),
};

const struct scheme siblings_gdsf_scheme = {
    .name = "siblings-gdsf",
    .description = "Siblings that keep by uses, size and the distance to the next copy (GDSF)",
    RIVAL(SIBLINGS, REPLACE_GREEDY_DUAL),
};

const struct scheme hash_lru_scheme = {
    .name = "hash-lru",
    .description = "Each object has one home, chosen by hash as in CARP; the homes use LRU",
    RIVAL(HASHED, REPLACE_LRU),
};

const struct scheme hash_gdsf_scheme = {
    .name = "hash-gdsf",
    .description = "Each object has one home, chosen by hash as in CARP; the homes use GDSF",
    RIVAL(HASHED, REPLACE_GREEDY_DUAL),
};
