#include "placement/algorithm.h"

#include "placement/algorithms/bottom_up.h"
#include "placement/algorithms/distributed.h"
#include "placement/algorithms/fair.h"
#include "placement/algorithms/optimal.h"
#include "placement/algorithms/refined.h"

/* Each has one of the two functions. Those that prove something are the slow ones. */
struct placement_algorithm {
    const char *name;
    struct placement (*place)(const struct problem *problem);
    struct solution (*solve)(const struct problem *problem);
};

/* The first is the default. */
static const struct placement_algorithm algorithms[] = {
    {"refined", .place = place_refined},
    {"amortizing", .place = place_amortizing},
    {"greedy", .place = place_greedy},
    {"mfu", .place = place_mfu},
    {"distributed-local", .place = place_distributed_local},
    {"distributed-global", .place = place_distributed_global},
    {"optimal", .solve = solve_optimal},
    {"fair", .solve = solve_fair},
};

const struct placement_algorithm *placement_algorithm_find(struct str name)
{
    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        if (str_equal(name, str_from(algorithms[i].name)))
            return &algorithms[i];
    }
    return NULL;
}

const struct placement_algorithm *placement_algorithm_default(void)
{
    return &algorithms[0];
}

const char *placement_algorithm_name(const struct placement_algorithm *algorithm)
{
    return algorithm->name;
}

bool placement_algorithm_is_fast(const struct placement_algorithm *algorithm)
{
    return algorithm->place != NULL;
}

bool placement_algorithm_is_fair(const struct placement_algorithm *algorithm)
{
    return algorithm->solve == solve_fair;
}

enum decider placement_algorithm_decider(const struct placement_algorithm *algorithm)
{
    if (algorithm != NULL && algorithm->place == place_distributed_local)
        return DECIDER_SELF_LOCAL;
    if (algorithm != NULL && algorithm->place == place_distributed_global)
        return DECIDER_SELF_GLOBAL;
    return DECIDER_PLANNER;
}

const struct placement_algorithm *placement_algorithm_at(size_t index)
{
    return index < COUNT_OF(algorithms) ? &algorithms[index] : NULL;
}

struct placement placement_algorithm_run(const struct placement_algorithm *algorithm,
                                         const struct problem *problem)
{
    return placement_algorithm_solve(algorithm, problem).placement;
}

struct solution placement_algorithm_solve(const struct placement_algorithm *algorithm,
                                          const struct problem *problem)
{
    if (algorithm->solve != NULL)
        return algorithm->solve(problem);
    return (struct solution){.placement = algorithm->place(problem)};
}
