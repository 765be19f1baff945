/* placement/route.h - each document's routing tree, by rendezvous hashing. Pure.
 *
 * Every node has one score for a document. The *head* of a cluster is its live node of the highest
 * score. A node's *parent* is the head of the smallest cluster around it whose head it is not, and
 * the head of the whole tree is the *primary*. So the score rises along every path, whatever each
 * node believes about who is alive, and no path can loop. */
#pragma once

#include "placement/tree.h"

enum route_mode {
    ROUTE_DIRECT, /* A miss goes to the nearest peer that has a copy, or else to the origin. */
    ROUTE_TREE,   /* A miss climbs the routing tree, and only the primary asks the origin. */
};

/* Who is alive, as one node sees it. Borrows all that it points at. */
struct route_view {
    const struct tree *tree;
    bool (*is_live)(void *context, uint32_t node); /* NULL: all are. */
    void *context;
};

/* No two nodes have the same score for one document. */
uint64_t route_score(uint64_t id, uint32_t node);

static inline bool route_rises(uint64_t id, uint32_t from, uint32_t to)
{
    return route_score(id, to) > route_score(id, from);
}

/* NO_CACHE if no node is alive. */
uint32_t route_primary(const struct route_view *view, uint64_t id);
/* NO_CACHE for the primary. The node itself counts as alive. */
uint32_t route_parent(const struct route_view *view, uint64_t id, uint32_t node);
