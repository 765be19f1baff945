/* placement/algorithms/repack.h - a placement that improves in steps. In each, one cache or a pair
 * chooses its contents anew, given what all the others hold. One thread at a time. */
#pragma once

#include "placement/problem.h"

struct repacker; /* Owned by its opener. Borrows the problem. */

/* Copies `start`, which fits the capacities. */
struct repacker *repacker_open(const struct problem *problem, const struct placement *start);
/* Returns the placement as it stands, for placement_free(). */
struct placement repacker_close(struct repacker *repacker);

/* Both change the placement only if that lowers its cost, and say whether they did. */
bool repack_cache(struct repacker *repacker, uint32_t cache);
/* The cache chooses first, as if it could rent room from its partner: at `markup` times what the
 * partner's last byte was worth. Then the partner chooses. So objects move, and trade places. */
bool repack_pair(struct repacker *repacker, uint32_t cache, uint32_t partner, double markup);

/* The work so far, counted in objects looked at. */
uint64_t repacker_work(const struct repacker *repacker);
