#include "placement/algorithms/refined.h"

#include <math.h>

#include "base/rng.h"
#include "placement/algorithms/bottom_up.h"
#include "placement/algorithms/repack.h"

enum {
    /* The search may look at so many objects for each cache, or for each want if that is more. */
    WORK_PER_CACHE = 100000,
    WORK_PER_WANT = 10,
    /* It ends sooner once each pair of caches has had about this many tries in vain. */
    TRIES_PER_PAIR = 6,
    /* A partner's price is tried at up to this many doublings from the last one known. */
    MOST_DOUBLINGS = 2,
};

/* Another cache, from a cluster of any level around this one: neighbours have most to trade. */
static uint32_t draw_partner(const struct tree *tree, uint32_t cache, struct rng *rng)
{
    const struct cluster *cluster = tree_cluster(tree, tree_leaf(tree, cache));

    while (cluster->parent != NO_CLUSTER &&
           (cluster->end_cache - cluster->first_cache == 1 || rng_below(rng, 3) > 0))
        cluster = tree_cluster(tree, cluster->parent);

    uint32_t partner = cluster->first_cache +
                       (uint32_t)rng_below(rng, cluster->end_cache - cluster->first_cache - 1);

    return partner < cache ? partner : partner + 1;
}

/* Mostly near 1. */
static double draw_markup(struct rng *rng)
{
    double offset = 2 * rng_fraction(rng) - 1;

    return exp2(MOST_DOUBLINGS * offset * fabs(offset));
}

struct placement refine(const struct problem *problem, const struct placement *start)
{
    struct repacker *repacker = repacker_open(problem, start);
    uint32_t cache_count = tree_cache_count(problem->tree);
    uint64_t most_work =
        MAX(WORK_PER_CACHE * (uint64_t)cache_count, WORK_PER_WANT * (uint64_t)problem->want_count);
    uint64_t patience = (uint64_t)TRIES_PER_PAIR * cache_count * (cache_count - 1);
    struct rng rng = {0}; /* The same problem always gets the same answer. */

    for (uint32_t cache = 0; cache < cache_count && repacker_work(repacker) < most_work; cache++)
        (void)repack_cache(repacker, cache);
    for (uint64_t turn = 0, in_vain = 0;
         cache_count > 1 && in_vain < patience && repacker_work(repacker) < most_work; turn++) {
        uint32_t cache = (uint32_t)(turn % cache_count);
        uint32_t partner = draw_partner(problem->tree, cache, &rng);
        bool gained = repack_pair(repacker, cache, partner, draw_markup(&rng));

        /* A pair may miss what the cache can gain alone. This also renews its price. */
        if (turn / cache_count % 4 == 3)
            gained |= repack_cache(repacker, cache);
        in_vain = gained ? 0 : in_vain + 1;
    }
    return repacker_close(repacker);
}

struct placement place_refined(const struct problem *problem)
{
    struct placement start = place_amortizing(problem);
    struct placement refined = refine(problem, &start);

    placement_free(&start);
    return refined;
}
