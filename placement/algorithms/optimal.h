/* placement/algorithms/optimal.h - the placement of least cost. Pure, but too slow for a daemon. */
#pragma once

#include "placement/problem.h"

/* Always exact with equal sizes. Otherwise it is no worse than place_refined(), and exact if the
 * integer program can be solved. The caller frees the placement. */
struct solution solve_optimal(const struct problem *problem);
