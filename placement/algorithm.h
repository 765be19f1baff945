/* placement/algorithm.h - the placement algorithms, by name. Any thread may call. */
#pragma once

#include <stdbool.h>

#include "base/str.h"
#include "placement/problem.h"

struct placement_algorithm; /* Static. */

/* NULL for a name that is unknown or not built yet. */
const struct placement_algorithm *placement_algorithm_find(struct str name);
const struct placement_algorithm *placement_algorithm_default(void);
const char *placement_algorithm_name(const struct placement_algorithm *algorithm);
/* Whether the name is one that is reserved for an algorithm not built yet. */
bool placement_algorithm_is_planned(struct str name);
/* Walks the algorithms that are built, from 0; NULL ends the walk. */
const struct placement_algorithm *placement_algorithm_at(size_t index);

/* Pure. The result is sorted, fits the capacities, and is for placement_free(). */
struct placement placement_algorithm_run(const struct placement_algorithm *algorithm,
                                         const struct problem *problem);
