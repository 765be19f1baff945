/* placement/algorithms/program.h - a placement problem as an integer program, solved by GLPK.
 * Any thread may call. */
#pragma once

#include "placement/problem.h"

enum goal {
    GOAL_TOTAL_COST, /* placement_cost() */
    GOAL_WORST_COST, /* worst_cost_per_request() */
};

/* Whether Copse was built with GLPK. */
bool program_has_solver(void);
/* Improves the solution's placement and its bound, until they meet or the work allowed is spent.
 * Changes nothing without a solver, or if the problem is too large. */
void program_solve(const struct problem *problem, enum goal goal, struct solution *solution);
