/* The worst cache's cost is at least any weighted mean of all the caches' costs, and the least such
 * mean is an ordinary placement problem. Shifting weight to the caches that fare worst raises that
 * bound, and draws the placement towards them. */
#include "placement/algorithms/fair.h"

#include <math.h>

#include "base/alloc.h"
#include "placement/algorithms/balance.h"
#include "placement/algorithms/program.h"
#include "placement/algorithms/refined.h"
#include "placement/algorithms/relaxation.h"
#include "placement/fairness.h"

enum {
    MOST_ROUNDS = 24,
    FEWEST_ROUNDS = 3,
    MOST_WORK = 400000, /* Rounds times wants. */
};

/* The problem whose cost is the mean of the caches' costs per request, by weights that sum to 1. */
static void pose_mean(struct problem *mean, const struct problem *problem, const double *weights)
{
    double *requests = requests_by_cache(problem);

    problem_init(mean, problem->tree);
    memcpy(mean->capacities, problem->capacities,
           tree_cache_count(problem->tree) * sizeof *mean->capacities);
    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];

        problem_add_object(mean, about->size, about->weight, 0);
        for (size_t i = 0; i < about->want_count; i++) {
            const struct want *want = &problem->wants[about->first_want + i];

            problem_add_want(mean, want->cache,
                             want->requests / requests[want->cache] * weights[want->cache]);
        }
    }
    free(requests);
}

/* Caches that cost nothing, the idle ones among them, lose all their weight. */
static void shift_weights(double *weights, const struct problem *problem,
                          const struct placement *placement, double stride)
{
    uint32_t cache_count = tree_cache_count(problem->tree);
    double *costs = cost_per_request_by_cache(problem, placement);
    double worst = worst_cost_per_request(problem, placement);
    double sum = 0;

    for (uint32_t cache = 0; cache < cache_count; cache++) {
        weights[cache] *= costs[cache] > 0 ? pow(costs[cache] / worst, stride) : 0;
        sum += weights[cache];
    }
    for (uint32_t cache = 0; cache < cache_count && sum > 0; cache++)
        weights[cache] /= sum;
    free(costs);
}

static void solve_means(const struct problem *problem, struct solution *solution)
{
    uint32_t cache_count = tree_cache_count(problem->tree);
    size_t rounds = MIN(MOST_ROUNDS, FEWEST_ROUNDS + MOST_WORK / (problem->want_count + 1));
    double *weights = xcalloc(cache_count, sizeof *weights);

    for (uint32_t cache = 0; cache < cache_count; cache++)
        weights[cache] = 1;
    shift_weights(weights, problem, &(struct placement){0}, 0);
    for (size_t round = 1; round <= rounds && solution->proof != PROOF_EXACT; round++) {
        struct problem mean;

        pose_mean(&mean, problem, weights);

        struct solution relaxed = solve_relaxation(&mean);

        if (relaxed.proof != PROOF_EXACT) {
            struct placement refined = refine(&mean, &relaxed.placement);

            placement_free(&relaxed.placement);
            relaxed.placement = refined;
        }
        problem_free(&mean);
        shift_weights(weights, problem, &relaxed.placement, 2 / sqrt((double)round));
        solution->lower_bound = MAX(solution->lower_bound, relaxed.lower_bound);
        solution_offer(solution, problem, worst_cost_per_request, relaxed.placement);
        solution_settle(solution, worst_cost_per_request(problem, &solution->placement));
    }
    free(weights);
}

struct solution solve_fair(const struct problem *problem)
{
    struct solution solution = {.placement = place_refined(problem), .proof = PROOF_BOUND};

    solve_means(problem, &solution);
    if (solution.proof != PROOF_EXACT) {
        solution_offer(&solution, problem, worst_cost_per_request,
                       balance(problem, &solution.placement));
        program_solve(problem, GOAL_WORST_COST, &solution);
    }

    /* The worst cache may be beyond help while the others have room to spare. */
    struct placement balanced = balance_gently(problem, &solution.placement);

    placement_free(&solution.placement);
    solution.placement = balanced;
    solution_settle(&solution, worst_cost_per_request(problem, &balanced));
    return solution;
}
