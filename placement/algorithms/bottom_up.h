/* placement/algorithms/bottom_up.h - the algorithms of Korupolu and Dahlin, "Coordinated Placement
 * and Replacement for Large-Scale Distributed Caches", ranking by the byte. Pure. The caller frees
 * the result with placement_free(). */
#pragma once

#include "placement/problem.h"

/* Each cache takes what its own clients ask for most. */
struct placement place_mfu(const struct problem *problem);
/* Then each cluster, from the leaves up, swaps its least useful copies for objects that it lacks.
 */
struct placement place_greedy(const struct problem *problem);
/* As greedy, but what the smaller clusters went without counts against spare copies. */
struct placement place_amortizing(const struct problem *problem);
