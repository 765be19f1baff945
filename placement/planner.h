/* placement/planner.h - from the nodes' reports to each node's share of a plan. Pure, and slow
 * enough to want a thread of its own. */
#pragma once

#include "placement/algorithm.h"
#include "placement/scope.h"
#include "placement/worth.h"

struct demand_report {
    uint64_t capacity; /* Bytes open to placement; 0 for a cache that did not report. */
    struct demand_item *items;
    size_t count;
};

struct planner_input {
    const struct tree *tree;
    uint32_t scope; /* The cluster to plan for. Reports from outside it are ignored. */
    const struct placement_algorithm *algorithm;
    enum objective objective;
    const struct demand_report *reports; /* One for each cache of the tree. */
    holds_fn *holds;                     /* Asked of the caches within the scope's horizon. */
    void *context;
    uint64_t epoch; /* Its number, by which autonomous caches draw lots. */
};

/* Fills one share for each cache of the tree; the caller frees each with share_free(). */
void planner_run(const struct planner_input *input, struct share *shares);
