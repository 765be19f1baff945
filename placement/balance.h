/* placement/balance.h - a local search that relieves the worst-served caches. Pure. */
#pragma once

#include "placement/problem.h"

/* No worse than `start` by worst_cost_per_request(). For placement_free(). */
struct placement balance(const struct problem *problem, const struct placement *start);
