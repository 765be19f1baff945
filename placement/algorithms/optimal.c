#include "placement/algorithms/optimal.h"

#include "placement/algorithms/program.h"
#include "placement/algorithms/refined.h"
#include "placement/algorithms/relaxation.h"
#include "placement/coverage.h"

struct solution solve_optimal(const struct problem *problem)
{
    struct solution solution = solve_relaxation(problem);

    if (solution.proof != PROOF_EXACT) {
        struct placement rounded = refine(problem, &solution.placement);

        placement_free(&solution.placement);
        solution.placement = place_refined(problem);
        solution_offer(&solution, problem, placement_cost, rounded);
    }
    solution_settle(&solution, placement_cost(problem, &solution.placement));
    if (solution.proof != PROOF_EXACT)
        program_solve(problem, GOAL_TOTAL_COST, &solution);
    return solution;
}
