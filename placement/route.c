#include "placement/route.h"

#include "base/hash.h"

uint64_t route_score(uint64_t id, uint32_t node)
{
    return hash_pair(id, node); /* One to one in the node. */
}

/* The live node of the cluster that scores highest, if it beats `best`, which may be NO_CACHE. */
static uint32_t best_of(const struct route_view *view, uint64_t id, const struct cluster *cluster,
                        uint32_t best)
{
    for (uint32_t node = cluster->first_cache; node < cluster->end_cache; node++) {
        if ((best == NO_CACHE || route_rises(id, best, node)) &&
            (view->is_live == NULL || view->is_live(view->context, node)))
            best = node;
    }
    return best;
}

/* NO_CACHE if none of its nodes is alive. */
static uint32_t route_head(const struct route_view *view, uint64_t id, uint32_t cluster)
{
    return best_of(view, id, tree_cluster(view->tree, cluster), NO_CACHE);
}

uint32_t route_primary(const struct route_view *view, uint64_t id)
{
    return route_head(view, id, ROOT_CLUSTER);
}

uint32_t route_parent(const struct route_view *view, uint64_t id, uint32_t node)
{
    const struct cluster *cluster = tree_cluster(view->tree, tree_leaf(view->tree, node));

    while (cluster->parent != NO_CLUSTER) {
        cluster = tree_cluster(view->tree, cluster->parent);

        uint32_t head = best_of(view, id, cluster, node);

        if (head != node)
            return head;
    }
    return NO_CACHE;
}
