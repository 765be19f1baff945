/* placement/algorithms/fair.h - "optimal fair" of Leff, Wolf and Yu, on any tree: the placement
 * that gives the worst-served cache the least cost per request. Pure, but too slow for a daemon. */
#pragma once

#include "placement/problem.h"

/* The bound is on worst_cost_per_request(). The caller frees the placement. */
struct solution solve_fair(const struct problem *problem);
