/* placement/algorithms/balance.h - a local search that relieves the worst-served caches. Pure. */
#pragma once

#include "placement/problem.h"

/* No worse than `start` by worst_cost_per_request(). For placement_free(). */
struct placement balance(const struct problem *problem, const struct placement *start);
/* The same for a start that is already fair. It mostly helps the other caches. */
struct placement balance_gently(const struct problem *problem, const struct placement *start);
