/* placement/tree_builder.h - makes a tree from parts that are taken to be right.
 * Add the clusters from the root down, each followed by all that is inside it. */
#pragma once

#include "placement/tree.h"

struct cache_description {
    const char *name;
    const char *address; /* May be NULL. */
    uint64_t capacity;
};

/* An empty tree, for tree_free(). */
struct tree *tree_begin(double penalty);
/* `parent` is NO_CLUSTER for the root. Returns the new cluster's number. */
uint32_t tree_add_cluster(struct tree *tree, uint32_t parent, double diameter);
/* Copies the name. */
void tree_name_cluster(struct tree *tree, uint32_t cluster, const char *name);
/* Copies the description. */
void tree_add_cache(struct tree *tree, uint32_t parent, double diameter,
                    const struct cache_description *description);
