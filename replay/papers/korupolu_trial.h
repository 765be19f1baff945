/* replay/papers/korupolu_trial.h - one point of one of Korupolu and Dahlin's curves: the mean cost
 * of a request, as a percentage of the cost without caches. Any thread may call. */
#pragma once

#include "replay/papers/korupolu_workload.h"
#include "replay/sim/sim.h"

/* Exact: no request is drawn. */
double korupolu_try_placement(const struct korupolu_workload *workload,
                              const struct placement_algorithm *algorithm);

/* Measures `requests` for each active cache, after a quarter as many to warm up.
 * Fails if there is no room for them on disk. */
bool korupolu_try_replacement(const struct korupolu_workload *workload, const struct scheme *scheme,
                              uint64_t requests, uint64_t seed, double *percent, struct error *err);

/* The log's objects all have size 1. Its clients are spread over the active caches by the seed. */
bool korupolu_try_log(const struct korupolu_parameters *parameters, const struct trace *log,
                      const struct scheme *scheme, const struct sim_options *options,
                      double *percent, struct error *err);
