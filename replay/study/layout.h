/* replay/study/layout.h - a group to simulate: its tree, which caches have no clients, and how the
 * space is divided. Once built it never changes, and any thread may read it. */
#pragma once

#include "base/error.h"
#include "placement/tree.h"

#define LAYOUT_MAX_WEIGHT 1e6

struct layout {
    const struct tree *tree;
    uint32_t cache_count;
    bool *idle;      /* By cache. */
    double *weights; /* By cache: its part of the space, against the others'. */
};

/* For tree_free(). Each cluster has `degree` children, down to caches c1, c2... of diameter 1.
 * Each level, and then the origin, costs `growth` times the one below. It must fit a tree's limits.
 */
struct tree *layout_regular_tree(unsigned levels, unsigned degree, double growth);

/* Borrows the tree. Every cache has clients and weight 1. */
void layout_init(struct layout *layout, const struct tree *tree);
void layout_free(struct layout *layout);

/* Takes "NAME,...". At least one cache must keep its clients. */
bool layout_set_idle(struct layout *layout, struct str names, struct error *err);
/* Takes "NAME=WEIGHT,...". At least one weight must stay above 0. */
bool layout_set_weights(struct layout *layout, struct str pairs, struct error *err);

uint32_t layout_idle_count(const struct layout *layout);
double layout_total_weight(const struct layout *layout);
/* The bytes of each cache, for the caller to free. */
uint64_t *layout_divide(const struct layout *layout, uint64_t group_bytes);
