#include "placement/tree.h"

#include "base/alloc.h"
#include "placement/tree_builder.h"

enum {
    LONE_DIAMETER = 1,
    LONE_PENALTY = 64,
};

struct leaf {
    char *name;
    char *address;
    uint64_t capacity;
    uint32_t cluster;
};

struct tree {
    double penalty;
    struct cluster *clusters;
    uint32_t cluster_count;
    size_t cluster_room;
    struct leaf *caches;
    uint32_t cache_count;
    size_t cache_room;
};

struct tree *tree_begin(double penalty)
{
    struct tree *tree = xcalloc(1, sizeof *tree);

    tree->penalty = penalty;
    return tree;
}

uint32_t tree_add_cluster(struct tree *tree, uint32_t parent, double diameter)
{
    tree->clusters =
        xgrow(tree->clusters, &tree->cluster_room, tree->cluster_count + 1, sizeof *tree->clusters);

    double outside = parent == NO_CLUSTER ? tree->penalty : tree->clusters[parent].diameter;

    tree->clusters[tree->cluster_count] = (struct cluster){
        .parent = parent,
        .first_cache = tree->cache_count,
        .end_cache = tree->cache_count,
        .diameter = diameter,
        .gap = outside - diameter,
    };
    return tree->cluster_count++;
}

void tree_name_cluster(struct tree *tree, uint32_t cluster, const char *name)
{
    tree->clusters[cluster].name = xstrdup(name);
}

void tree_add_cache(struct tree *tree, uint32_t parent, double diameter,
                    const struct cache_description *description)
{
    uint32_t cluster = tree_add_cluster(tree, parent, diameter);

    tree->clusters[cluster].is_cache = true;
    tree->caches =
        xgrow(tree->caches, &tree->cache_room, tree->cache_count + 1, sizeof *tree->caches);
    tree->caches[tree->cache_count++] = (struct leaf){
        .name = xstrdup(description->name),
        .address = description->address != NULL ? xstrdup(description->address) : NULL,
        .capacity = description->capacity,
        .cluster = cluster,
    };
    for (; cluster != NO_CLUSTER; cluster = tree->clusters[cluster].parent)
        tree->clusters[cluster].end_cache = tree->cache_count;
}

struct tree *tree_of_one(const char *name)
{
    struct tree *tree = tree_begin(LONE_PENALTY);

    tree_add_cache(tree, NO_CLUSTER, LONE_DIAMETER, &(struct cache_description){.name = name});
    return tree;
}

void tree_free(struct tree *tree)
{
    if (tree == NULL)
        return;
    for (uint32_t cache = 0; cache < tree->cache_count; cache++) {
        free(tree->caches[cache].name);
        free(tree->caches[cache].address);
    }
    for (uint32_t cluster = 0; cluster < tree->cluster_count; cluster++)
        free(tree->clusters[cluster].name);
    free(tree->caches);
    free(tree->clusters);
    free(tree);
}

static bool leaves_equal(const struct leaf *a, const struct leaf *b)
{
    return a->cluster == b->cluster && a->capacity == b->capacity &&
           strcmp(a->name, b->name) == 0 &&
           strcmp(a->address != NULL ? a->address : "", b->address != NULL ? b->address : "") == 0;
}

bool tree_equal(const struct tree *tree, const struct tree *other)
{
    bool equal = tree->penalty == other->penalty && tree->cache_count == other->cache_count &&
                 tree->cluster_count == other->cluster_count;

    for (uint32_t i = 0; equal && i < tree->cluster_count; i++)
        equal = tree->clusters[i].parent == other->clusters[i].parent &&
                tree->clusters[i].diameter == other->clusters[i].diameter;
    for (uint32_t i = 0; equal && i < tree->cache_count; i++)
        equal = leaves_equal(&tree->caches[i], &other->caches[i]);
    return equal;
}

uint32_t tree_cache_count(const struct tree *tree)
{
    return tree->cache_count;
}

uint32_t tree_find_cache(const struct tree *tree, struct str name)
{
    for (uint32_t cache = 0; cache < tree->cache_count; cache++) {
        if (str_equal(str_from(tree->caches[cache].name), name))
            return cache;
    }
    return NO_CACHE;
}

const char *tree_cache_name(const struct tree *tree, uint32_t cache)
{
    return tree->caches[cache].name;
}

const char *tree_cache_address(const struct tree *tree, uint32_t cache)
{
    return tree->caches[cache].address;
}

uint64_t tree_cache_capacity(const struct tree *tree, uint32_t cache)
{
    return tree->caches[cache].capacity;
}

uint32_t tree_cluster_count(const struct tree *tree)
{
    return tree->cluster_count;
}

const struct cluster *tree_cluster(const struct tree *tree, uint32_t cluster)
{
    return &tree->clusters[cluster];
}

uint32_t tree_leaf(const struct tree *tree, uint32_t cache)
{
    return tree->caches[cache].cluster;
}

double tree_distance(const struct tree *tree, uint32_t from, uint32_t to)
{
    const struct cluster *cluster = &tree->clusters[tree_leaf(tree, from)];

    while (!cluster_has(cluster, to))
        cluster = &tree->clusters[cluster->parent];
    return cluster->diameter;
}

double tree_penalty(const struct tree *tree)
{
    return tree->penalty;
}
