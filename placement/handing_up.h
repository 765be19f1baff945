/* placement/handing_up.h - where an evicted copy goes under hierarchical GreedyDual (Korupolu and
 * Dahlin, 2.3). Pure.
 *
 * The paper challenges the lowest-valued object of each cluster in turn, and suggests approximating
 * that by chance. So a copy is offered to a couple of the caches that each wider cluster adds. */
#pragma once

#include "placement/tree.h"

#define MOST_HOSTS 6

struct hosts {
    uint32_t caches[MOST_HOSTS]; /* To try in this order, until one takes it. */
    size_t count;
};

/* `nearest_holder` is the nearest other cache with a copy, or NO_CACHE. Handing up stops below the
 * cluster that holds it. `draw` chooses among equals. */
struct hosts hosts_for_evicted(const struct tree *tree, uint32_t from, uint32_t nearest_holder,
                               uint64_t draw);
