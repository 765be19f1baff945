/* proxy/group/offer_queue.h - the copies that wait to be offered to peers, oldest first.
 * It lives inside its owner, who locks it. Zeroed, it is empty. */
#pragma once

#include "placement/handing_up.h"
#include "storage/store.h"

#define MOST_WAITING_OFFERS 1024

/* A copy to hand to a peer, or to fetch from one. */
struct errand {
    struct entry *offer; /* A reference, or NULL for a copy to fetch. */
    struct hosts hosts;  /* For an offer. */
    bool is_handed_up;   /* Likewise: for having been evicted, rather than by the plan. */
    uint64_t id;
};

struct offer_queue {
    struct errand ring[MOST_WAITING_OFFERS];
    size_t first;
    size_t count;
    uint64_t bytes;
};

bool offer_queue_is_full(const struct offer_queue *queue);
/* Not to a full one. Takes a reference of its own. */
void offer_queue_add(struct offer_queue *queue, struct entry *entry, struct hosts hosts,
                     bool is_handed_up);
/* False if it is empty. The caller gets the reference. */
bool offer_queue_take(struct offer_queue *queue, struct errand *errand);
void offer_queue_clear(struct offer_queue *queue);
