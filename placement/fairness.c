#include "placement/fairness.h"

#include "base/alloc.h"
#include "placement/coverage.h"

double *requests_by_cache(const struct problem *problem)
{
    double *requests = xcalloc(tree_cache_count(problem->tree), sizeof *requests);

    for (size_t i = 0; i < problem->want_count; i++)
        requests[problem->wants[i].cache] += problem->wants[i].requests;
    return requests;
}

double *cost_per_request_by_cache(const struct problem *problem, const struct placement *placement)
{
    double *costs = xcalloc(tree_cache_count(problem->tree), sizeof *costs);
    double *requests = requests_by_cache(problem);
    struct coverage *coverage = coverage_open(problem);
    size_t next = 0;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        coverage_start(coverage, object);
        for (; next < placement->count && placement->copies[next].object == object; next++)
            coverage_add(coverage, placement->copies[next].cache);
        coverage_charge(coverage, requests, 1, costs);
    }
    coverage_close(coverage);
    free(requests);
    return costs;
}

double worst_cost_per_request(const struct problem *problem, const struct placement *placement)
{
    double *costs = cost_per_request_by_cache(problem, placement);
    double worst = 0;

    for (uint32_t cache = 0; cache < tree_cache_count(problem->tree); cache++)
        worst = MAX(worst, costs[cache]);
    free(costs);
    return worst;
}
