/* proxy/peer/hit_queue.h - the requests of peers that one worker has served, on their way to the
 * table of demand. Zeroed, it is empty. One thread adds, and one at a time takes, without a lock.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HIT_QUEUE_LENGTH 1024

struct peer_hit {
    uint64_t id;
    uint32_t peer;
};

struct hit_queue {
    _Atomic size_t added;
    _Atomic size_t taken;
    struct peer_hit hits[HIT_QUEUE_LENGTH];
};

/* Returns how many now wait. A full queue drops the hit. */
static inline size_t hit_queue_add(struct hit_queue *queue, struct peer_hit hit)
{
    size_t added = atomic_load_explicit(&queue->added, memory_order_relaxed);
    size_t waiting = added - atomic_load_explicit(&queue->taken, memory_order_acquire);

    if (waiting == HIT_QUEUE_LENGTH)
        return waiting;
    queue->hits[added % HIT_QUEUE_LENGTH] = hit;
    atomic_store_explicit(&queue->added, added + 1, memory_order_release);
    return waiting + 1;
}

static inline bool hit_queue_take(struct hit_queue *queue, struct peer_hit *hit)
{
    size_t taken = atomic_load_explicit(&queue->taken, memory_order_relaxed);

    if (taken == atomic_load_explicit(&queue->added, memory_order_acquire))
        return false;
    *hit = queue->hits[taken % HIT_QUEUE_LENGTH];
    atomic_store_explicit(&queue->taken, taken + 1, memory_order_release);
    return true;
}
