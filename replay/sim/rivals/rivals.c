/* What operators run in place of Copse: caches alone, siblings, or one home for each object. */
#include "base/alloc.h"
#include "replay/sim/rivals/stock.h"
#include "replay/sim/schemes.h"

enum cooperation {
    ALONE,
    SIBLINGS, /* A miss asks the peers, and keeps a copy. */
    HASHED,   /* Every request goes to the object's home, which alone keeps it (CARP). */
};

struct rival {
    enum cooperation cooperation;
    const struct stock_methods *methods;
};

struct group {
    struct sim *sim;
    const struct rival *rival;
    void *stock;
    uint32_t *homes; /* By object, if HASHED. */
};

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

    *group = (struct group){
        .sim = sim,
        .rival = rival,
        .stock = rival->methods->open(sim),
        .homes = rival->cooperation == HASHED ? choose_homes(sim) : NULL,
    };
    return group;
}

static void close_group(void *state)
{
    struct group *group = state;

    group->rival->methods->close(group->stock);
    free(group->homes);
    free(group);
}

static uint32_t request(void *state, uint32_t cache, uint32_t object)
{
    struct group *group = state;
    const struct rival *rival = group->rival;
    uint32_t asked = rival->cooperation == HASHED ? group->homes[object] : cache;

    if (directory_holds(group->sim->directory, asked, object)) {
        rival->methods->touch(group->stock, asked, object);
        return asked;
    }

    uint32_t source =
        rival->cooperation == SIBLINGS ? sim_ask_peers(group->sim, asked, object) : NO_CACHE;

    if (source != NO_CACHE)
        rival->methods->lend(group->stock, source, object);
    rival->methods->admit(group->stock, asked, object, source);
    return source;
}

#define RIVAL(cooperation, methods)                                                \
    .variant = &(const struct rival){cooperation, &(methods)}, .open = open_group, \
    .close = close_group, .request = request

const struct scheme alone_lru_scheme = {
    .name = "alone-lru",
    .description = "LRU caches that know nothing of each other",
    RIVAL(ALONE, lru_stock),
};

const struct scheme siblings_lru_scheme = {
    .name = "siblings-lru",
    .description = "LRU caches that ask each other on a miss, as a mesh of Squids does",
    RIVAL(SIBLINGS, lru_stock),
};

const struct scheme siblings_gdsf_scheme = {
    .name = "siblings-gdsf",
    .description = "Siblings that keep by uses, size and what the fetch cost (GDSF)",
    RIVAL(SIBLINGS, gdsf_stock),
};

const struct scheme siblings_gdsf_shared_scheme = {
    .name = "siblings-gdsf-shared",
    .description = "As siblings-gdsf, but a peer's request counts as a use too",
    RIVAL(SIBLINGS, gdsf_shared_stock),
};

const struct scheme siblings_s3fifo_scheme = {
    .name = "siblings-s3fifo",
    .description = "Siblings under S3-FIFO, which soon drops what is asked for only once",
    RIVAL(SIBLINGS, s3fifo_stock),
};

const struct scheme hash_lru_scheme = {
    .name = "hash-lru",
    .description = "Each object has one home, chosen by hash as in CARP; the homes use LRU",
    RIVAL(HASHED, lru_stock),
};

const struct scheme hash_gdsf_scheme = {
    .name = "hash-gdsf",
    .description = "Each object has one home, chosen by hash as in CARP; the homes use GDSF",
    RIVAL(HASHED, gdsf_stock),
};

const struct scheme infinite_scheme = {
    .name = "infinite",
    .description = "Siblings with room for everything: the bound",
    RIVAL(SIBLINGS, infinite_stock),
};
