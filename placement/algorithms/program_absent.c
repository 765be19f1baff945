/* Stands in for program.c in a build without GLPK. */
#include "placement/algorithms/program.h"

bool program_has_solver(void)
{
    return false;
}

void program_solve(const struct problem *problem, enum goal goal, struct solution *solution)
{
    (void)problem;
    (void)goal;
    (void)solution;
}
