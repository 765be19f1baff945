/* proxy/group/usage.h - counts a request as demand: this node's own, or that of the peer that
 * forwarded it. On the worker's thread. */
#pragma once

#include "proxy/group/keeper.h"
#include "proxy/inquiry.h"
#include "proxy/worker.h"

static inline void usage_count_miss(struct worker *worker, const struct inquiry *inquiry,
                                    uint64_t id)
{
    if (inquiry_is_forwarded(inquiry))
        keeper_count_peer_hit(worker->commons->keeper, worker->number, id, inquiry->caller);
    else
        keeper_count_miss(worker->commons->keeper, id);
}

static inline void usage_count_hit(struct worker *worker, const struct inquiry *inquiry,
                                   struct entry *entry, int64_t now_us)
{
    if (inquiry_is_forwarded(inquiry)) {
        store_stamp(worker->commons->store, entry, now_us);
        keeper_count_peer_hit(worker->commons->keeper, worker->number, entry->id, inquiry->caller);
    } else {
        store_touch(worker->commons->store, entry, now_us);
    }
}
