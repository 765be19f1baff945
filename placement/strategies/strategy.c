#include "placement/strategies/strategy.h"

#include <math.h>

/* Sums that differ by less than this share differ only by rounding. */
#define ROUNDING 1e-12

const struct strategy paper_strategies[PAPER_STRATEGY_COUNT] = {
    [STRATEGY_NR] = {"NR", COPY_NONE, 0},
    [STRATEGY_CV] = {"CV", COPY_VERIFIED, 0},
    [STRATEGY_CLV] = {"CLV", COPY_DROPPED, 0},
    [STRATEGY_CDV] = {"CDV", COPY_REVALIDATED, 0},
    [STRATEGY_SI] = {"SI", COPY_INVALIDATED, 0},
    [STRATEGY_SU10] = {"SU10", COPY_NONE, 10},
    [STRATEGY_SU25] = {"SU25", COPY_NONE, 25},
    [STRATEGY_SU50] = {"SU50", COPY_NONE, 50},
    [STRATEGY_SU50_CLV] = {"SU50+CLV", COPY_DROPPED, 50},
    [STRATEGY_SU50_CDV] = {"SU50+CDV", COPY_REVALIDATED, 50},
};

const struct strategy group_strategies[GROUP_STRATEGY_COUNT] = {
    [GROUP_EACH] = {"each", COPY_REVALIDATED, 0},
    [GROUP_INVALIDATE] = {"invalidate", COPY_INVALIDATED, 0},
    [GROUP_UPDATE_TOP] = {"update-top", COPY_INVALIDATED, GROUP_TOP_NODES},
    [GROUP_UPDATE] = {"update", COPY_INVALIDATED, EVERY_CACHE},
};

void outcome_add(struct strategy_outcome *sum, const struct strategy_outcome *part)
{
    sum->turnaround += part->turnaround;
    sum->stale += part->stale;
    sum->megabytes += part->megabytes;
}

double outcome_cost(const struct strategy_outcome *outcome, const struct outcome_weights *weights)
{
    return weights->turnaround * outcome->turnaround + weights->stale * outcome->stale +
           weights->megabytes * outcome->megabytes;
}

static bool differ(double a, double b)
{
    return fabs(a - b) > ROUNDING * fmax(a, b);
}

/* Without the later comparisons, a weight of 0 could choose what another beats outright. */
static bool is_better(const struct strategy_outcome *a, const struct strategy_outcome *b,
                      const struct outcome_weights *weights)
{
    double cost_a = outcome_cost(a, weights);
    double cost_b = outcome_cost(b, weights);
    if (differ(cost_a, cost_b))
        return cost_a < cost_b;
    if (differ(a->stale, b->stale))
        return a->stale < b->stale;
    if (differ(a->turnaround, b->turnaround))
        return a->turnaround < b->turnaround;
    return differ(a->megabytes, b->megabytes) && a->megabytes < b->megabytes;
}

size_t outcome_cheapest(const struct strategy_outcome *outcomes, size_t count,
                        const struct outcome_weights *weights)
{
    size_t best = 0;
    for (size_t i = 1; i < count; i++) {
        if (is_better(&outcomes[i], &outcomes[best], weights))
            best = i;
    }
    return best;
}
