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
double saving_predict(const struct tree *tree, uint32_t cache, enum objective objective,
                      const struct demand_report *report, const struct share *share)
{
    double all = 0;
    double saved = 0;

    for (size_t i = 0; i < report->count; i++) {
        const struct demand_item *item = &report->items[i];
        double weight = objective_weight(objective, item->size);

        all += weight * item->requests;
        saved += weight * demand_expected(item->requests) *
                 saving_of_source(tree, cache, planned_source(share, cache, item->id));
    }
    return all > 0 ? saved / all : NAN;
}
