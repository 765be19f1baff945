#include "placement/problem.h"

#include "base/alloc.h"
#include "placement/radix.h"

void problem_init(struct problem *problem, const struct tree *tree)
{
    *problem = (struct problem){
        .tree = tree,
        .capacities = xcalloc(tree_cache_count(tree), sizeof *problem->capacities),
    };
}

void problem_free(struct problem *problem)
{
    free(problem->capacities);
    free(problem->objects);
    free(problem->wants);
    free(problem->holders);
    *problem = (struct problem){0};
}

void problem_add_object(struct problem *problem, uint64_t size, double weight, double unlocated)
{
    problem->objects = xgrow(problem->objects, &problem->object_room, problem->object_count + 1,
                             sizeof *problem->objects);
    problem->objects[problem->object_count++] = (struct problem_object){
        .size = size,
        .weight = weight,
        .unlocated = unlocated,
        .first_want = problem->want_count,
        .first_holder = problem->holder_count,
    };
}

void problem_add_want(struct problem *problem, uint32_t cache, double requests)
{
    if (requests <= 0)
        return;
    problem->wants =
        xgrow(problem->wants, &problem->want_room, problem->want_count + 1, sizeof *problem->wants);
    problem->wants[problem->want_count++] = (struct want){cache, requests};
    problem->objects[problem->object_count - 1].want_count++;
}

void problem_add_holder(struct problem *problem, uint32_t cache)
{
    problem->holders = xgrow(problem->holders, &problem->holder_room, problem->holder_count + 1,
                             sizeof *problem->holders);
    problem->holders[problem->holder_count++] = cache;
    problem->objects[problem->object_count - 1].holder_count++;
}

void problem_set_exit_cost(struct problem *problem, double cost)
{
    double gap = tree_cluster(problem->tree, ROOT_CLUSTER)->gap;

    if (gap > 0)
        problem->objects[problem->object_count - 1].relief =
            (tree_penalty(problem->tree) - cost) / gap;
}

bool problem_is_held_in(const struct problem *problem, uint32_t object, uint32_t cluster)
{
    const struct problem_object *about = &problem->objects[object];
    const struct cluster *caches = tree_cluster(problem->tree, cluster);

    for (size_t i = 0; i < about->holder_count; i++) {
        if (cluster_has(caches, problem->holders[about->first_holder + i]))
            return true;
    }
    return false;
}

void placement_free(struct placement *placement)
{
    free(placement->copies);
    *placement = (struct placement){0};
}

void placement_add(struct placement *placement, uint32_t object, uint32_t cache)
{
    placement->copies =
        xgrow(placement->copies, &placement->room, placement->count + 1, sizeof *placement->copies);
    placement->copies[placement->count++] = (struct placed_copy){object, cache};
}

static uint64_t by_object_then_cache(const void *placed)
{
    const struct placed_copy *copy = placed;

    return (uint64_t)copy->object << 32 | copy->cache;
}

void placement_sort(struct placement *placement)
{
    radix_sort(placement->copies, placement->count, sizeof *placement->copies,
               by_object_then_cache);
}

void solution_offer(struct solution *solution, const struct problem *problem,
                    placement_measure *measure, struct placement rival)
{
    if (measure(problem, &rival) < measure(problem, &solution->placement)) {
        placement_free(&solution->placement);
        solution->placement = rival;
    } else {
        placement_free(&rival);
    }
}

void solution_settle(struct solution *solution, double reached)
{
    const double rounding = 1e-9;

    if (reached <= solution->lower_bound * (1 + rounding)) {
        solution->proof = PROOF_EXACT;
        solution->lower_bound = reached;
    }
}
