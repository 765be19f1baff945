/* placement/worth.h - what a copy is worth for each byte that it takes. Pure. */
#pragma once

#include "placement/demand.h"
#include "placement/share.h"
#include "placement/tree.h"

enum objective {
    OBJECTIVE_BYTES,    /* A request costs its distance times its size. */
    OBJECTIVE_REQUESTS, /* A request costs its distance. */
};

/* What a request for an object of that size costs for each unit of distance. */
double objective_weight(enum objective objective, uint64_t size);

/* A copy that `cache` holds or is about to. */
struct copy {
    uint64_t id;
    uint64_t size;
    uint32_t cache;
    struct demand demand;    /* As that cache has seen it. */
    const uint32_t *holders; /* The other caches that have one, nearest first. */
    size_t holder_count;
    const struct share_item *plan; /* NULL if the plan says nothing of it. */
};

/* The order that an object's holders agree on. A copy relies only on those before it. */
bool holder_comes_before(uint64_t id, uint32_t holder, uint32_t other);
/* The nearest such holder, or the planned one. NO_CACHE for the copy that counts as the last. */
uint32_t holder_relied_on(const struct copy *copy);
/* To a holder, or with NO_CACHE to the origin. */
double distance_to_source(const struct tree *tree, uint32_t cache, uint32_t holder);

/* What the whole group would lose without the copy. Of several copies, exactly one counts as the
 * last: the planned one, if it exists. A plan only ever raises the worth of the copies that it
 * places. Always finite and above 0. */
double worth_to_group(const struct tree *tree, enum objective objective, const struct copy *copy);

/* The paper's GreedyDual: the cost of fetching it again, from the nearest holder or the origin,
 * whatever the demand. A plan raises it likewise. */
double worth_as_fetch_cost(const struct tree *tree, enum objective objective,
                           const struct copy *copy);
