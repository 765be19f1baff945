/* placement/algorithms/swap.h - one step of bottom_up.h: a cluster makes room for the objects it
 * lacks. */
#pragma once

#include "placement/problem.h"

/* A copy in the placement so far, or an object that a cluster lacks. */
struct item {
    uint32_t object;
    bool is_primary; /* Of the cluster's copies, this one would go last. */
    bool is_held;    /* Its cache has it now; if lacking, some cache of the cluster does. */
    double benefit;  /* Requests times the distance that it saves them. */
    /* The object's. Looking them up would miss the CPU's cache at every step of a sort. */
    uint64_t size;
    double weight;
};

struct item_list {
    struct item *items;
    size_t count;
    size_t room;
};

void item_list_add(struct item_list *list, struct item item);

/* Both in units of cost. They differ by a factor that is exactly 1 if requests weigh their size,
 * so that rounding breaks no ties. */
static inline double item_value(const struct item *item)
{
    return item->benefit * item->weight;
}

static inline double item_value_per_byte(const struct item *item)
{
    return item->benefit * (item->weight / (double)item->size);
}

/* Offers each of `missing`, which is sorted by falling value per byte, to the cluster's caches.
 * `contents` has a list for each cache of the tree. The `potential` is spent on evicting copies
 * that are not primary. Returns what is left of it, plus the value that the cluster now lacks. */
double swap_in(const struct problem *problem, uint32_t cluster, const struct item_list *missing,
               struct item_list *contents, double potential);
