#include "placement/algorithms/stakes.h"

#include "base/alloc.h"

static void raise_stake(struct stake_list *list, uint32_t object, double value)
{
    if (list->count == 0 || list->stakes[list->count - 1].object != object) {
        list->stakes = xgrow(list->stakes, &list->room, list->count + 1, sizeof *list->stakes);
        list->stakes[list->count++] = (struct stake){.object = object};
    }
    list->stakes[list->count - 1].value += value;
}

static void add_object(struct stake_list *lists, const struct problem *problem, uint32_t object)
{
    const struct problem_object *about = &problem->objects[object];
    double root_gap = tree_cluster(problem->tree, ROOT_CLUSTER)->gap * (1 - about->relief);
    double requests = about->unlocated;

    for (size_t i = 0; i < about->want_count; i++) {
        const struct want *want = &problem->wants[about->first_want + i];

        requests += want->requests;
        for (uint32_t number = tree_leaf(problem->tree, want->cache); number != ROOT_CLUSTER;) {
            const struct cluster *cluster = tree_cluster(problem->tree, number);

            raise_stake(&lists[number], object, want->requests * cluster->gap * about->weight);
            number = cluster->parent;
        }
    }
    raise_stake(&lists[ROOT_CLUSTER], object, requests * root_gap * about->weight);
}

struct stake_list *stakes_of(const struct problem *problem)
{
    struct stake_list *lists = xcalloc(tree_cluster_count(problem->tree), sizeof *lists);

    for (uint32_t object = 0; object < problem->object_count; object++) {
        if (problem->objects[object].want_count > 0)
            add_object(lists, problem, object);
    }
    return lists;
}

void stakes_free(struct stake_list *lists, const struct tree *tree)
{
    for (uint32_t cluster = 0; cluster < tree_cluster_count(tree); cluster++)
        free(lists[cluster].stakes);
    free(lists);
}

struct stake *stake_find(const struct stake_list *list, uint32_t object)
{
    size_t low = 0;
    size_t high = list->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (list->stakes[middle].object < object)
            low = middle + 1;
        else
            high = middle;
    }
    return low < list->count && list->stakes[low].object == object ? &list->stakes[low] : NULL;
}

double unavoidable_cost(const struct problem *problem)
{
    const struct tree *tree = problem->tree;
    double total = 0;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];
        double cost = about->unlocated * tree_cluster(tree, ROOT_CLUSTER)->diameter;

        for (size_t i = 0; i < about->want_count; i++) {
            const struct want *want = &problem->wants[about->first_want + i];

            cost += want->requests * tree_distance(tree, want->cache, want->cache);
        }
        total += cost * about->weight;
    }
    return total;
}
