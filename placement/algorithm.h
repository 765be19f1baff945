/* placement/algorithm.h - the placement algorithms, by name. Any thread may call. */
#pragma once

#include <stdbool.h>

#include "base/str.h"
#include "placement/problem.h"

struct placement_algorithm; /* Static. */

/* Who decides what a node keeps. The values are sent to peers. */
enum decider {
    DECIDER_PLANNER = 0,
    DECIDER_SELF_LOCAL = 1,  /* The node, from its own demand. */
    DECIDER_SELF_GLOBAL = 2, /* The node, from everyone's. */
};

/* NULL for an unknown name. */
const struct placement_algorithm *placement_algorithm_find(struct str name);
const struct placement_algorithm *placement_algorithm_default(void);
const char *placement_algorithm_name(const struct placement_algorithm *algorithm);
/* Accepts NULL: a node without an algorithm decides nothing for itself. */
enum decider placement_algorithm_decider(const struct placement_algorithm *algorithm);
/* Whether it minimises the worst cache's cost per request, and not the total cost. */
bool placement_algorithm_is_fair(const struct placement_algorithm *algorithm);
/* Whether its work is bounded well enough for a daemon to plan with it. */
bool placement_algorithm_is_fast(const struct placement_algorithm *algorithm);
/* Walks the algorithms from 0; NULL ends the walk. */
const struct placement_algorithm *placement_algorithm_at(size_t index);

/* Pure. The result is sorted, fits the capacities, and is for placement_free(). */
struct placement placement_algorithm_run(const struct placement_algorithm *algorithm,
                                         const struct problem *problem);
/* The same, with whatever the algorithm can prove about the result. */
struct solution placement_algorithm_solve(const struct placement_algorithm *algorithm,
                                          const struct problem *problem);
