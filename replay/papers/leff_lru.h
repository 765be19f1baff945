/* replay/papers/leff_lru.h - the "dynamic greedy" strategy of Leff, Wolf and Yu: each site runs the
 * daemon's LRU by itself. Any thread may call. */
#pragma once

#include "replay/papers/leff_tally.h"

/* Draws the workload's accesses, after a tenth as many to warm up. */
struct leff_result leff_simulate_lru(const struct leff_system *system);
