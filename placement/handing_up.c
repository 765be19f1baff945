#include "placement/handing_up.h"

#define HOSTS_IN_A_CLUSTER 2

static uint32_t size_of(const struct cluster *cluster)
{
    return cluster->end_cache - cluster->first_cache;
}

struct hosts hosts_for_evicted(const struct tree *tree, uint32_t from, uint32_t nearest_holder,
                               uint64_t draw)
{
    const struct cluster *inner = tree_cluster(tree, tree_leaf(tree, from));
    struct hosts hosts = {0};

    while (inner->parent != NO_CLUSTER) {
        const struct cluster *outer = tree_cluster(tree, inner->parent);
        uint32_t added = size_of(outer) - size_of(inner);

        if (cluster_has(outer, nearest_holder))
            break;
        for (uint32_t i = 0; i < MIN(added, HOSTS_IN_A_CLUSTER) && hosts.count < MOST_HOSTS; i++) {
            uint32_t cache = outer->first_cache + (uint32_t)((draw % added + i) % added);

            hosts.caches[hosts.count++] =
                cache < inner->first_cache ? cache : cache + size_of(inner);
        }
        inner = outer;
    }
    return hosts;
}
