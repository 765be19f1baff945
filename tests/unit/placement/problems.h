/* tests/unit/placement/problems.h - builds small placement problems, and prices their answers. */
#pragma once

#include "placement/coverage.h"
#include "placement/problem.h"
#include "placement/tree_builder.h"

static inline void add_cache(struct tree *tree, uint32_t parent, double diameter)
{
    tree_add_cache(tree, parent, diameter, &(struct cache_description){.name = "cache"});
}

static inline void add_wanted(struct problem *problem, uint64_t size, uint32_t cache,
                              double requests)
{
    problem_add_object(problem, size, 1, 0);
    problem_add_want(problem, cache, requests);
}

/* Frees its tree too. */
static inline void discard(struct problem *problem)
{
    tree_free((struct tree *)problem->tree);
    problem_free(problem);
}

/* Frees the placement. */
static inline double cost_of(const struct problem *problem, struct placement placement)
{
    double cost = placement_cost(problem, &placement);

    placement_free(&placement);
    return cost;
}
