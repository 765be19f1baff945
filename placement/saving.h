/* placement/saving.h - the part of their cost that a cache's clients are spared, in the tree's cost
 * model: 0 if all comes from origins. Pure; any thread may call. */
#pragma once

#include "placement/planner.h"

/* Of one request, which the copy at `source` serves. NO_CACHE stands for the origin. */
double saving_of_source(const struct tree *tree, uint32_t cache, uint32_t source);

/* If the cache's demand goes on as it reported, and the copies are those that its share names. */
struct forecast {
    const struct tree *tree;
    uint32_t cache;
    enum objective objective;
    const struct share *share;
    double all; /* Both start at 0. */
    double saved;
};

/* For each item of the report. */
void forecast_add(struct forecast *forecast, const struct demand_item *item);
/* NaN if there is no demand. */
double forecast_saving(const struct forecast *forecast);
