#include "placement/saving.h"

#include <math.h>

double saving_of_source(const struct tree *tree, uint32_t cache, uint32_t source)
{
    return source == NO_CACHE ? 0 : 1 - tree_distance(tree, cache, source) / tree_penalty(tree);
}

static uint32_t planned_source(const struct share *share, uint32_t cache, uint64_t id)
{
    const struct share_item *item = share_find(share, id);

    if (item == NULL)
        return NO_CACHE;
    return item->keep ? cache : item->home;
}

/* Only a part of the requests is expected again. Requests for new objects take the place of the
 * rest, and no plan saves anything on those. */
void forecast_add(struct forecast *forecast, const struct demand_item *item)
{
    double weight = objective_weight(forecast->objective, item->size);
    uint32_t source = planned_source(forecast->share, forecast->cache, item->id);

    forecast->all += weight * item->requests;
    forecast->saved += weight * demand_expected(item->requests) *
                       saving_of_source(forecast->tree, forecast->cache, source);
}

double forecast_saving(const struct forecast *forecast)
{
    return forecast->all > 0 ? forecast->saved / forecast->all : NAN;
}
