#include "placement/coverage.h"

#include "base/alloc.h"

/* One cluster's part in the object. */
struct cover {
    uint64_t round; /* In an earlier round it means nothing, so starting anew clears nothing. */
    double requests;
    uint32_t first_copy;
    uint32_t second_copy;
};

struct coverage {
    const struct problem *problem;
    const struct tree *tree;
    struct cover *covers; /* By cluster. */
    uint64_t round;
    const struct problem_object *about;
};

struct coverage *coverage_open(const struct problem *problem)
{
    struct coverage *coverage = xmalloc(sizeof *coverage);

    *coverage = (struct coverage){
        .problem = problem,
        .tree = problem->tree,
        .covers = xcalloc(tree_cluster_count(problem->tree), sizeof *coverage->covers),
    };
    return coverage;
}

void coverage_close(struct coverage *coverage)
{
    free(coverage->covers);
    free(coverage);
}

static struct cover read_cover(const struct coverage *coverage, uint32_t cluster)
{
    if (coverage->covers[cluster].round == coverage->round)
        return coverage->covers[cluster];
    return (struct cover){coverage->round, 0, NO_CACHE, NO_CACHE};
}

static struct cover *edit_cover(struct coverage *coverage, uint32_t cluster)
{
    coverage->covers[cluster] = read_cover(coverage, cluster);
    return &coverage->covers[cluster];
}

static uint32_t parent_of(const struct coverage *coverage, uint32_t cluster)
{
    return tree_cluster(coverage->tree, cluster)->parent;
}

/* NO_CACHE stands for all. */
void coverage_start_for(struct coverage *coverage, uint32_t object, uint32_t cache)
{
    const struct problem_object *about = &coverage->problem->objects[object];

    coverage->round++;
    coverage->about = about;
    edit_cover(coverage, ROOT_CLUSTER)->requests = about->unlocated;
    for (size_t i = 0; i < about->want_count; i++) {
        const struct want *want = &coverage->problem->wants[about->first_want + i];

        if (cache != NO_CACHE && want->cache != cache)
            continue;
        for (uint32_t cluster = tree_leaf(coverage->tree, want->cache); cluster != NO_CLUSTER;
             cluster = parent_of(coverage, cluster))
            edit_cover(coverage, cluster)->requests += want->requests;
    }
    edit_cover(coverage, ROOT_CLUSTER)->requests *= 1 - about->relief;
}

void coverage_start(struct coverage *coverage, uint32_t object)
{
    coverage_start_for(coverage, object, NO_CACHE);
}

void coverage_add(struct coverage *coverage, uint32_t cache)
{
    for (uint32_t cluster = tree_leaf(coverage->tree, cache); cluster != NO_CLUSTER;
         cluster = parent_of(coverage, cluster)) {
        struct cover *cover = edit_cover(coverage, cluster);

        if (cover->first_copy == NO_CACHE)
            cover->first_copy = cache;
        else if (cover->second_copy == NO_CACHE)
            cover->second_copy = cache;
    }
}

bool coverage_has(const struct coverage *coverage, uint32_t cache)
{
    return read_cover(coverage, tree_leaf(coverage->tree, cache)).first_copy != NO_CACHE;
}

double coverage_gain(const struct coverage *coverage, uint32_t cache)
{
    double saving = 0;

    for (uint32_t cluster = tree_leaf(coverage->tree, cache); cluster != NO_CLUSTER;
         cluster = parent_of(coverage, cluster)) {
        struct cover cover = read_cover(coverage, cluster);

        if (cover.first_copy != NO_CACHE)
            break;
        saving += cover.requests * tree_cluster(coverage->tree, cluster)->gap;
    }
    return saving * coverage->about->weight;
}

uint32_t coverage_nearest_other(const struct coverage *coverage, uint32_t cache)
{
    for (uint32_t cluster = tree_leaf(coverage->tree, cache); cluster != NO_CLUSTER;
         cluster = parent_of(coverage, cluster)) {
        struct cover cover = read_cover(coverage, cluster);
        uint32_t other = cover.first_copy != cache ? cover.first_copy : cover.second_copy;

        if (other != NO_CACHE)
            return other;
    }
    return NO_CACHE;
}

static double distance_to_copy(const struct coverage *coverage, uint32_t cache)
{
    uint32_t nearest =
        coverage_has(coverage, cache) ? cache : coverage_nearest_other(coverage, cache);

    return nearest != NO_CACHE ? tree_distance(coverage->tree, cache, nearest)
                               : tree_penalty(coverage->tree);
}

void coverage_charge(const struct coverage *coverage, const double *requests, double factor,
                     double *costs)
{
    const struct problem_object *about = coverage->about;

    for (size_t i = 0; i < about->want_count; i++) {
        const struct want *want = &coverage->problem->wants[about->first_want + i];

        costs[want->cache] += factor * about->weight * distance_to_copy(coverage, want->cache) *
                              (want->requests / requests[want->cache]);
    }
}

static double object_cost(const struct coverage *coverage, const struct problem_object *about)
{
    bool has_copy = read_cover(coverage, ROOT_CLUSTER).first_copy != NO_CACHE;
    double cost =
        about->unlocated * (has_copy ? tree_cluster(coverage->tree, ROOT_CLUSTER)->diameter
                                     : tree_penalty(coverage->tree));

    for (size_t i = 0; i < about->want_count; i++) {
        const struct want *want = &coverage->problem->wants[about->first_want + i];

        cost += want->requests * distance_to_copy(coverage, want->cache);
    }
    return cost * about->weight;
}

double placement_cost(const struct problem *problem, const struct placement *placement)
{
    struct coverage *coverage = coverage_open(problem);
    size_t next = 0;
    double cost = 0;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        coverage_start(coverage, object);
        for (; next < placement->count && placement->copies[next].object == object; next++)
            coverage_add(coverage, placement->copies[next].cache);
        cost += object_cost(coverage, &problem->objects[object]);
    }
    coverage_close(coverage);
    return cost;
}
