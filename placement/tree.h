/* placement/tree.h - the tree of clusters that gives every cost. Its leaves are the caches,
 * numbered from 0 in the file's order. Once read it never changes, and any thread may use it. */
#pragma once

#include "base/yaml.h"

#define NO_CACHE UINT32_MAX
#define NO_CLUSTER UINT32_MAX
#define ROOT_CLUSTER 0
#define TREE_MAX_FILE_BYTES (4 * MIB)

enum {
    TREE_MAX_CACHES = 1024,
    TREE_MAX_CLUSTERS = 4096, /* The caches included. */
    TREE_MAX_DEPTH = 32,      /* The root and a cache included. */
    TREE_MAX_NAME = 255,
};

struct tree; /* Owned by its reader. */

/* Each cache is also a cluster of one. Clusters are numbered in the file's order, so
 * counting down visits every child before its parent. */
struct cluster {
    uint32_t parent;      /* NO_CLUSTER at the root. */
    uint32_t first_cache; /* It holds the caches from this one up to, but not, end_cache. */
    uint32_t end_cache;
    bool is_cache;
    char *name; /* NULL for a cache, and in a tree that was not read from a file. */
    double diameter;
    double gap; /* What a request pays for leaving it: the next diameter, less its own. */
};

enum tree_purpose {
    TREE_OF_GROUP,   /* A tree file: each cache has an `address`. */
    TREE_OF_PROBLEM, /* A placement problem: each has a `capacity`. */
};

/* Reads the keys `penalty` and `tree` of a document; a tree file may have no others.
 * Returns NULL after reporting every mistake. */
struct tree *tree_read(const struct yaml_value *document, enum tree_purpose purpose,
                       struct diagnostics *diagnostics);
/* The tree of a node alone: one cache of diameter 1, and a penalty of 64. */
struct tree *tree_of_one(const char *name);
/* Accepts NULL. */
void tree_free(struct tree *tree);

/* Whether both have the same caches, addresses, clusters and costs, in the same order. */
bool tree_equal(const struct tree *tree, const struct tree *other);

uint32_t tree_cache_count(const struct tree *tree);
/* NO_CACHE if no cache has that name. */
uint32_t tree_find_cache(const struct tree *tree, struct str name);
const char *tree_cache_name(const struct tree *tree, uint32_t cache);
/* "host:port", known to pass host_port_split(). TREE_OF_GROUP only. */
const char *tree_cache_address(const struct tree *tree, uint32_t cache);
/* TREE_OF_PROBLEM only. */
uint64_t tree_cache_capacity(const struct tree *tree, uint32_t cache);

uint32_t tree_cluster_count(const struct tree *tree);
const struct cluster *tree_cluster(const struct tree *tree, uint32_t cluster);
/* The cluster that is this cache. */
uint32_t tree_leaf(const struct tree *tree, uint32_t cache);

static inline bool cluster_has(const struct cluster *cluster, uint32_t cache)
{
    return cluster->first_cache <= cache && cache < cluster->end_cache;
}

/* The diameter of the smallest cluster that holds both; a cache's own if they are the same. */
double tree_distance(const struct tree *tree, uint32_t from, uint32_t to);
/* The cost of going to the origin. */
double tree_penalty(const struct tree *tree);
