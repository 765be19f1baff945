/* placement/algorithms/relaxation.h - the best placement if objects could be cut, as a min-cost
 * flow. Pure. */
#pragma once

#include "placement/problem.h"

/* The flow's cost is the lower bound, and its whole copies are the placement. With equal sizes the
 * flow cuts nothing, and the solution is exact. */
struct solution solve_relaxation(const struct problem *problem);
