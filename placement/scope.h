/* placement/scope.h - the part of the tree that one plan is for. Pure; any thread may call. */
#pragma once

#include "placement/tree.h"

/* A plan takes account of the copies in at most this many caches, or else only in its own. */
#define SCOPE_MAX_HORIZON 128

/* The cluster `depth` levels below the root that holds the cache; the cache itself if its branch
 * is shorter. */
uint32_t scope_of(const struct tree *tree, uint32_t cache, unsigned depth);
/* The largest cluster around the scope whose copies its plan takes account of. */
const struct cluster *scope_horizon(const struct tree *tree, uint32_t scope);
/* The scope as a tree of its own, with the same penalty, for tree_free(). Its cache 0 is the
 * scope's first. */
struct tree *scope_tree(const struct tree *tree, uint32_t scope);

/* Whether a cache is believed to hold an object now. */
typedef bool holds_fn(void *context, uint32_t cache, uint64_t id);

/* What a request costs if the scope has no copy: the distance to one outside that it may rely on,
 * or the penalty. Of two scopes, at most one may rely on the other for any one object. */
double scope_exit_cost(const struct tree *tree, uint32_t scope, uint64_t id, holds_fn *holds,
                       void *context);
