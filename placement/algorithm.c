#include "placement/algorithm.h"

#include "placement/bottom_up.h"

struct placement_algorithm {
    const char *name;
    struct placement (*place)(const struct problem *problem);
};

/* The first is the default. */
static const struct placement_algorithm algorithms[] = {
    {"amortizing", place_amortizing},
    {"greedy", place_greedy},
    {"mfu", place_mfu},
};

static const char *const reserved_names[] = {
    "refined", "optimal", "fair", "distributed-local", "distributed-global",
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

const struct placement_algorithm *placement_algorithm_at(size_t index)
{
    return index < COUNT_OF(algorithms) ? &algorithms[index] : NULL;
}

struct placement placement_algorithm_run(const struct placement_algorithm *algorithm,
                                         const struct problem *problem)
{
    return algorithm->place(problem);
}
