/* placement/share.h - what one epoch's plan means for one node.
 * Once built it never changes, and any thread may read it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct share_item {
    uint64_t id;
    float worth; /* If `keep`: what the group would lose without the copy, in worth.h's unit. */
    uint32_t
        home;  /* The nearest other cache that the plan gives a copy. NO_CACHE if there is
                * none, or if it lacks the copy and sending one would cost more than it gains. */
    bool keep; /* The plan puts a copy here. */
    bool pull; /* A peer has one now, and fetching it gains more than the move costs. */
};

/* Lists what the node should keep, and each planned object that it wants or holds. */
struct share {
    struct share_item *items; /* By rising id. */
    size_t count;
};

/* NULL if the plan says nothing of the object. `share` may be NULL. */
const struct share_item *share_find(const struct share *share, uint64_t id);
/* Frees the items and leaves the share empty. */
void share_free(struct share *share);
