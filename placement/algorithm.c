#include "placement/algorithm.h"

#include "placement/bottom_up.h"
#include "placement/distributed.h"

struct placement_algorithm {
    const char *name;
    struct placement (*place)(const struct problem *problem);
};

/* The first is the default. */
static const struct placement_algorithm algorithms[] = {
    {"amortizing", place_amortizing},
    {"greedy", place_greedy},
    {"mfu", place_mfu},
    {"distributed-local", place_distributed_local},
    {"distributed-global", place_distributed_global},
};

static const char *const reserved_names[] = {
    "refined",
    "optimal",
    "fair",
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

bool placement_algorithm_is_planned(struct str name)
{
    for (size_t i = 0; i < COUNT_OF(reserved_names); i++) {
        if (str_equal(name, str_from(reserved_names[i])))
            return true;
    }
    return false;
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
    return algorithm->place(problem);
}
