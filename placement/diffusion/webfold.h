/* placement/diffusion/webfold.h - the best balance of load on a routing tree, where a request may
 * be served only on its way to the root (Heddaya and Mirdad). Pure; any thread may call. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define NO_PARENT UINT32_MAX

/* At least one node, of which exactly one has NO_PARENT and all reach that one. */
struct load_tree {
    size_t count;
    uint32_t *parent;
    double *rate; /* Of the requests that begin at each node. */
};

/* For the caller to fill in. */
struct load_tree load_tree_new(size_t count);
void load_tree_free(struct load_tree *tree);

/* Each node's load, such that the highest is the least possible, then the next, and so on.
 * The caller frees the result. */
double *webfold(const struct load_tree *tree);
