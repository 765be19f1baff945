#include "placement/scope.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "placement/tree_builder.h"

static uint32_t parent_of(const struct tree *tree, uint32_t cluster)
{
    return tree_cluster(tree, cluster)->parent;
}

static unsigned depth_of(const struct tree *tree, uint32_t cluster)
{
    unsigned depth = 0;

    for (; cluster != ROOT_CLUSTER; cluster = parent_of(tree, cluster))
        depth++;
    return depth;
}

uint32_t scope_of(const struct tree *tree, uint32_t cache, unsigned depth)
{
    uint32_t cluster = tree_leaf(tree, cache);

    for (unsigned level = depth_of(tree, cluster); level > depth; level--)
        cluster = parent_of(tree, cluster);
    return cluster;
}

static bool sees_beyond(const struct tree *tree, uint32_t cluster)
{
    if (cluster == ROOT_CLUSTER)
        return false;

    const struct cluster *parent = tree_cluster(tree, parent_of(tree, cluster));

    return parent->end_cache - parent->first_cache <= SCOPE_MAX_HORIZON;
}

const struct cluster *scope_horizon(const struct tree *tree, uint32_t scope)
{
    while (sees_beyond(tree, scope))
        scope = parent_of(tree, scope);
    return tree_cluster(tree, scope);
}

struct tree *scope_tree(const struct tree *tree, uint32_t scope)
{
    struct tree *part = tree_begin(tree_penalty(tree));
    /* What is inside a cluster follows it, and ends with its last cache. */
    uint32_t last = tree_leaf(tree, tree_cluster(tree, scope)->end_cache - 1);

    for (uint32_t number = scope; number <= last; number++) {
        const struct cluster *cluster = tree_cluster(tree, number);
        uint32_t parent = number == scope ? NO_CLUSTER : cluster->parent - scope;
        struct cache_description cache = {.name = tree_cache_name(tree, cluster->first_cache)};

        if (cluster->is_cache)
            tree_add_cache(part, parent, cluster->diameter, &cache);
        else
            tree_add_cluster(part, parent, cluster->diameter);
    }
    return part;
}

/* Siblings put themselves in an order that depends on the object, and each relies only on those
 * before it. If two relied on each other, both might let the object go. */
static bool is_held_before(const struct tree *tree, uint32_t cluster, uint64_t id, holds_fn *holds,
                           void *context)
{
    const struct cluster *parent = tree_cluster(tree, parent_of(tree, cluster));
    uint64_t own_rank = hash_pair(id, cluster);

    for (uint32_t cache = parent->first_cache; cache < parent->end_cache; cache++) {
        uint32_t sibling = tree_leaf(tree, cache);

        while (parent_of(tree, sibling) != parent_of(tree, cluster))
            sibling = parent_of(tree, sibling);
        if (hash_pair(id, sibling) < own_rank && holds(context, cache, id))
            return true;
    }
    return false;
}

double scope_exit_cost(const struct tree *tree, uint32_t scope, uint64_t id, holds_fn *holds,
                       void *context)
{
    for (uint32_t cluster = scope; sees_beyond(tree, cluster); cluster = parent_of(tree, cluster)) {
        if (is_held_before(tree, cluster, id, holds, context))
            return tree_cluster(tree, parent_of(tree, cluster))->diameter;
    }
    return tree_penalty(tree);
}
