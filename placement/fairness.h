/* placement/fairness.h - what a placement costs each cache's own clients. Pure. */
#pragma once

#include "placement/problem.h"

/* Both return a number for each cache, for free(). */
double *requests_by_cache(const struct problem *problem);
/* 0 for a cache that nobody asks. The placement is sorted. */
double *cost_per_request_by_cache(const struct problem *problem, const struct placement *placement);
/* The highest of those costs. */
double worst_cost_per_request(const struct problem *problem, const struct placement *placement);
