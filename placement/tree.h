/* placement/tree.h - the tree of clusters that gives every cost. Its leaves are the caches,
 * numbered from 0 in the file's order. Once read it never changes, and any thread may use it. */
#pragma once

#include "base/yaml.h"

#define NO_CACHE UINT32_MAX

struct tree; /* Owned by its reader. */

enum tree_purpose {
    TREE_OF_GROUP,   /* A tree file: each cache has an `address`. */
    TREE_OF_PROBLEM, /* A placement problem: each has a `capacity`. */
};

/* Reads the keys `penalty` and `tree` of a document. Returns NULL after reporting every mistake. */
struct tree *tree_read(const struct yaml_value *document, enum tree_purpose purpose,
                       struct diagnostics *diagnostics);
/* The tree of a node alone: one cache of diameter 1, and a penalty of 64. */
struct tree *tree_of_one(const char *name);
/* Accepts NULL. */
void tree_free(struct tree *tree);

uint32_t tree_cache_count(const struct tree *tree);
/* NO_CACHE if no cache has that name. */
uint32_t tree_find_cache(const struct tree *tree, struct str name);
const char *tree_cache_name(const struct tree *tree, uint32_t cache);
/* "host:port", known to pass host_port_split(). TREE_OF_GROUP only. */
const char *tree_cache_address(const struct tree *tree, uint32_t cache);

/* The diameter of the smallest cluster that holds both; a cache's own if they are the same. */
double tree_distance(const struct tree *tree, uint32_t from, uint32_t to);
/* The cost of going to the origin. */
double tree_penalty(const struct tree *tree);
