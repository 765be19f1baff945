#include "placement/worth.h"

#include <math.h>

#include "base/hash.h"

/* Of the penalty: a copy that nobody has asked for is still better than empty room. */
#define LEAST_SAVING 1e-6
/* A spare copy helps only if the next requests come here, which a few do not show. With this many
 * requests, half of its saving counts. */
#define REQUESTS_TO_LOCATE 8.0

double objective_weight(enum objective objective, uint64_t size)
{
    return objective == OBJECTIVE_BYTES ? (double)MAX(size, 1) : 1;
}

/* `saving` is in requests times distance. */
static double worth_of_saving(const struct tree *tree, enum objective objective,
                              const struct copy *copy, double saving)
{
    double per_byte = objective_weight(objective, copy->size) / (double)MAX(copy->size, 1);
    double worth = fmax(saving, LEAST_SAVING * tree_penalty(tree)) * per_byte;

    if (copy->plan != NULL && copy->plan->keep && isfinite(copy->plan->worth))
        return fmax(worth, copy->plan->worth);
    return worth;
}

bool holder_comes_before(uint64_t id, uint32_t holder, uint32_t other)
{
    return hash_pair(id, holder) < hash_pair(id, other);
}

/* If each copy relied on the others, all would look cheap and all might go. So the holders agree
 * on an order without a word, and a copy relies only on those before it. */
static bool may_rely_on(const struct copy *copy, uint32_t holder)
{
    if (copy->plan != NULL && copy->plan->home == holder)
        return true;
    return holder_comes_before(copy->id, holder, copy->cache);
}

uint32_t holder_relied_on(const struct copy *copy)
{
    for (size_t i = 0; i < copy->holder_count; i++) {
        if (may_rely_on(copy, copy->holders[i]))
            return copy->holders[i];
    }
    return NO_CACHE;
}

double distance_to_source(const struct tree *tree, uint32_t cache, uint32_t holder)
{
    return holder != NO_CACHE ? tree_distance(tree, cache, holder) : tree_penalty(tree);
}

double worth_to_group(const struct tree *tree, enum objective objective, const struct copy *copy)
{
    double fallback = distance_to_source(tree, copy->cache, holder_relied_on(copy));
    const struct demand *demand = &copy->demand;
    double own_saving = demand->own * (fallback - tree_distance(tree, copy->cache, copy->cache));
    /* A peer that is nearer than the fallback would go just as far as this cache would. */
    double peer_saving = fmax(demand->peers * fallback - demand->peer_distance, 0);
    double evidence = fmax(demand->evidence, demand->own + demand->peers);
    double trust = evidence > 0 ? demand_expected(evidence) / evidence : 0;

    if (fallback < tree_penalty(tree))
        own_saving *= demand->own / (demand->own + REQUESTS_TO_LOCATE);
    return worth_of_saving(tree, objective, copy, trust * (own_saving + peer_saving));
}

double worth_as_fetch_cost(const struct tree *tree, enum objective objective,
                           const struct copy *copy)
{
    double distance = copy->holder_count > 0 ? tree_distance(tree, copy->cache, copy->holders[0])
                                             : tree_penalty(tree);

    return worth_of_saving(tree, objective, copy, distance);
}
