/* proxy/peer/peer_ref.h - a node, for work that may outlast a reload. A number holds only within
 * one tree, so the tree goes with it; a node keeps each tree that it has used until it stops.
 * Plain data. On a worker's thread. */
#pragma once

#include "proxy/worker.h"

struct peer_ref {
    const struct tree *tree;
    uint32_t number; /* May be NO_CACHE. */
};

static inline struct peer_ref peer_ref_of(const struct worker *worker, uint32_t number)
{
    return (struct peer_ref){worker->commons->settings->group.tree, number};
}

/* NULL for NO_CACHE. Valid until the node stops. */
static inline const char *peer_ref_name(struct peer_ref peer)
{
    return peer.number != NO_CACHE ? tree_cache_name(peer.tree, peer.number) : NULL;
}

/* Its number in the tree in force, or NO_CACHE if that has changed since. */
static inline uint32_t peer_ref_number(const struct worker *worker, struct peer_ref peer)
{
    return peer.tree == worker->commons->settings->group.tree ? peer.number : NO_CACHE;
}
