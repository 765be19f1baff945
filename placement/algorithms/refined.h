/* placement/algorithms/refined.h - the default algorithm: amortizing, and then a search for
 * improvements. Pure. The caller frees each result with placement_free(). */
#pragma once

#include "placement/problem.h"

struct placement place_refined(const struct problem *problem);
/* The search alone. Its result costs no more than `start`, which fits the capacities. */
struct placement refine(const struct problem *problem, const struct placement *start);
