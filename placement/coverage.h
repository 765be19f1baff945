/* placement/coverage.h - the cost model: what the copies of one object do for its demand.
 * A request pays its cache's diameter, and the gap of each cluster around it that has no copy.
 * One thread at a time. */
#pragma once

#include "placement/problem.h"

struct coverage; /* Owned by its opener. Borrows the problem. */

struct coverage *coverage_open(const struct problem *problem);
void coverage_close(struct coverage *coverage);

/* Turns to an object, with no copy anywhere. */
void coverage_start(struct coverage *coverage, uint32_t object);
/* The same, but of the wants only those of one cache count. */
void coverage_start_for(struct coverage *coverage, uint32_t object, uint32_t cache);
/* At most once for each cache. */
void coverage_add(struct coverage *coverage, uint32_t cache);

bool coverage_has(const struct coverage *coverage, uint32_t cache);
/* The cost that one more copy would save. */
double coverage_gain(const struct coverage *coverage, uint32_t cache);
/* The nearest other cache with a copy, and of equals the one added first; or NO_CACHE. */
uint32_t coverage_nearest_other(const struct coverage *coverage, uint32_t cache);
/* Adds `factor` times the object's part of each cache's cost per request to `costs`. Both arrays
 * are by cache; `requests` counts those for all objects. */
void coverage_charge(const struct coverage *coverage, const double *requests, double factor,
                     double *costs);

/* The sum, over all requests, of weight times distance. The placement is sorted.
 * Copies outside the tree are not counted. */
double placement_cost(const struct problem *problem, const struct placement *placement);
