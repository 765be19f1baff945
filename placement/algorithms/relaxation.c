/* What flows is room. It enters at the caches and rises through a pool for each cluster. From a
 * pool it may turn into a copy, by entering one of that cluster's stakes. It then rises through the
 * object's stakes and earns their values, but each lets only one copy through. */
#include "placement/algorithms/relaxation.h"

#include <math.h>

#include "base/alloc.h"
#include "placement/algorithms/circulation.h"
#include "placement/algorithms/stakes.h"

#define MOST_UNITS ((uint64_t)NETWORK_MAX_SUM / TREE_MAX_CACHES)

/* A stake has two arcs, one after the other. */
enum {
    ARC_FROM_POOL,
    ARC_EARNING,
    ARCS_PER_STAKE
};

struct relaxation {
    const struct problem *problem;
    struct stake_list *stakes; /* By cluster, like the next. */
    size_t *first_stakes;      /* In one numbering of all the stakes. One more ends the last. */
    uint64_t unit;             /* Of flow: the greatest that divides every size. */
    bool has_equal_sizes;
    double scale; /* From value to the network's whole numbers. */
    struct network network;
};

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    return b == 0 ? a : common_divisor(b, a % b);
}

static uint64_t size_of(const struct relaxation *relaxation, const struct stake *stake)
{
    return relaxation->problem->objects[stake->object].size;
}

static int64_t in_units(const struct relaxation *relaxation, uint64_t bytes)
{
    return (int64_t)MIN(bytes / relaxation->unit, MOST_UNITS);
}

static double value_per_unit(const struct relaxation *relaxation, const struct stake *stake)
{
    return stake->value / (double)in_units(relaxation, size_of(relaxation, stake));
}

static void choose_units(struct relaxation *relaxation)
{
    const struct stake_list *wanted = &relaxation->stakes[ROOT_CLUSTER];
    uint64_t largest = 1;
    double total = 0;

    for (size_t i = 0; i < wanted->count; i++) {
        uint64_t size = size_of(relaxation, &wanted->stakes[i]);

        relaxation->unit = common_divisor(size, relaxation->unit);
        largest = MAX(largest, size);
    }
    relaxation->unit = MAX(relaxation->unit, 1);
    relaxation->has_equal_sizes = largest == relaxation->unit;
    for (uint32_t cluster = 0; cluster < tree_cluster_count(relaxation->problem->tree); cluster++) {
        const struct stake_list *list = &relaxation->stakes[cluster];

        relaxation->first_stakes[cluster + 1] = relaxation->first_stakes[cluster] + list->count;
        for (size_t i = 0; i < list->count; i++)
            total += value_per_unit(relaxation, &list->stakes[i]);
    }
    relaxation->scale = NETWORK_MAX_SUM / fmax(total, 1e-280);
}

static uint32_t pool_vertex(uint32_t cluster)
{
    return 1 + cluster;
}

static uint32_t stake_vertex(const struct relaxation *relaxation, size_t number)
{
    return pool_vertex(tree_cluster_count(relaxation->problem->tree)) + (uint32_t)number;
}

/* The vertex of the cluster's stake in the object. Above the root is the hub. */
static uint32_t vertex_in(const struct relaxation *relaxation, uint32_t cluster, uint32_t object)
{
    if (cluster == NO_CLUSTER)
        return HUB;

    const struct stake_list *list = &relaxation->stakes[cluster];

    return stake_vertex(relaxation, relaxation->first_stakes[cluster] +
                                        (size_t)(stake_find(list, object) - list->stakes));
}

static void add_stakes(struct relaxation *relaxation, uint32_t number)
{
    const struct cluster *cluster = tree_cluster(relaxation->problem->tree, number);
    const struct stake_list *list = &relaxation->stakes[number];
    uint64_t largest = 0;

    for (uint32_t cache = cluster->first_cache; cache < cluster->end_cache; cache++)
        largest = MAX(largest, relaxation->problem->capacities[cache]);
    for (size_t i = 0; i < list->count; i++) {
        const struct stake *stake = &list->stakes[i];
        uint32_t vertex = stake_vertex(relaxation, relaxation->first_stakes[number] + i);
        uint64_t size = size_of(relaxation, stake);
        /* Rounded down, so that what is left unearned is a lower bound. */
        int64_t value = (int64_t)(value_per_unit(relaxation, stake) * relaxation->scale);

        (void)network_add(&relaxation->network, pool_vertex(number), vertex,
                          size <= largest ? ARC_UNBOUNDED : 0, 0);
        (void)network_add(&relaxation->network, vertex,
                          vertex_in(relaxation, cluster->parent, stake->object),
                          in_units(relaxation, size), -value);
    }
}

static void add_pool(struct relaxation *relaxation, uint32_t number)
{
    const struct problem *problem = relaxation->problem;
    const struct cluster *cluster = tree_cluster(problem->tree, number);

    if (cluster->is_cache)
        (void)network_add(&relaxation->network, HUB, pool_vertex(number),
                          in_units(relaxation, problem->capacities[cluster->first_cache]), 0);
    if (cluster->parent != NO_CLUSTER)
        (void)network_add(&relaxation->network, pool_vertex(number), pool_vertex(cluster->parent),
                          ARC_UNBOUNDED, 0);
}

static double unearned_value(const struct relaxation *relaxation, size_t stake_count)
{
    double value = 0;

    for (size_t i = 0; i < stake_count; i++) {
        const struct arc *arc = &relaxation->network.arcs[ARCS_PER_STAKE * i + ARC_EARNING];

        value -= (double)(arc->capacity - arc->flow) * (double)arc->cost;
    }
    return value / relaxation->scale;
}

/* The cluster's cache that holds the object now, or else the emptiest. NO_CACHE if none has room.
 */
static uint32_t find_room(const struct problem *problem, const struct cluster *cluster,
                          const uint64_t *rooms, uint32_t object)
{
    uint32_t best = NO_CACHE;

    for (uint32_t cache = cluster->first_cache; cache < cluster->end_cache; cache++) {
        if (rooms[cache] < problem->objects[object].size)
            continue;
        if (problem_is_held_in(problem, object, tree_leaf(problem->tree, cache)))
            return cache;
        if (best == NO_CACHE || rooms[cache] > rooms[best])
            best = cache;
    }
    return best;
}

/* Any cache of a cluster will do for a copy from its pool. Smaller clusters choose first. */
static struct placement whole_copies(struct relaxation *relaxation)
{
    const struct problem *problem = relaxation->problem;
    uint64_t *rooms = xcalloc(tree_cache_count(problem->tree), sizeof *rooms);
    struct placement placement = {0};

    memcpy(rooms, problem->capacities, tree_cache_count(problem->tree) * sizeof *rooms);
    for (uint32_t number = tree_cluster_count(problem->tree); number-- > 0;) {
        const struct cluster *cluster = tree_cluster(problem->tree, number);

        for (size_t i = 0; i < relaxation->stakes[number].count; i++) {
            struct stake *stake = &relaxation->stakes[number].stakes[i];
            const struct arc *arcs =
                &relaxation->network.arcs[ARCS_PER_STAKE * (relaxation->first_stakes[number] + i)];
            uint32_t cache = NO_CACHE;

            if (stake->copies == 0 && arcs[ARC_FROM_POOL].flow >= arcs[ARC_EARNING].capacity)
                cache = find_room(problem, cluster, rooms, stake->object);
            if (cache != NO_CACHE) {
                placement_add(&placement, stake->object, cache);
                rooms[cache] -= size_of(relaxation, stake);
                stake->copies++;
            }
            if (cluster->parent != NO_CLUSTER)
                stake_find(&relaxation->stakes[cluster->parent], stake->object)->copies +=
                    stake->copies;
        }
    }
    free(rooms);
    placement_sort(&placement);
    return placement;
}

struct solution solve_relaxation(const struct problem *problem)
{
    uint32_t cluster_count = tree_cluster_count(problem->tree);
    struct relaxation relaxation = {
        .problem = problem,
        .stakes = stakes_of(problem),
        .first_stakes = xcalloc(cluster_count + 1, sizeof *relaxation.first_stakes),
    };

    choose_units(&relaxation);
    for (uint32_t cluster = 0; cluster < cluster_count; cluster++)
        add_stakes(&relaxation, cluster);
    for (uint32_t cluster = 0; cluster < cluster_count; cluster++)
        add_pool(&relaxation, cluster);

    size_t stake_count = relaxation.first_stakes[cluster_count];

    network_circulate(&relaxation.network, stake_vertex(&relaxation, stake_count));

    struct solution solution = {
        .placement = whole_copies(&relaxation),
        .proof = relaxation.has_equal_sizes ? PROOF_EXACT : PROOF_BOUND,
        .lower_bound = unavoidable_cost(problem) + unearned_value(&relaxation, stake_count),
    };

    network_free(&relaxation.network);
    free(relaxation.first_stakes);
    stakes_free(relaxation.stakes, problem->tree);
    return solution;
}
