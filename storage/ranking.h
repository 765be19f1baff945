/* storage/ranking.h - which items a cache of limited size keeps. No I/O: it is handed the time.
 *
 * Under GreedyDual an item ranks at its worth plus the threshold at its last use, and the
 * threshold rises to the rank of each item evicted. A use only leaves a note on the item; it is
 * ranked anew when it comes up for eviction. One thread at a time, unless a call says more. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "base/heap.h"
#include "storage/haste.h"

enum replacement {
    REPLACE_GREEDY_DUAL,
    REPLACE_LRU,
    REPLACE_LFU,
    /* GreedyDual for worths that already count uses. The threshold rises with the bytes that leave,
     * so that many small evictions do not wipe out what the counts say. */
    REPLACE_BY_WORTH,
};

enum section_name {
    SECTION_NONE, /* Not in the ranking. */
    SECTION_OPEN,
    SECTION_PLACED,
};

#define RANK_ROUND_BITS 22
#define RANK_SIZE_BITS 42
#define RANK_USES_BITS 22

/* Lives inside the item. Zeroed, it is in no ranking. All of it is the ranking's own. */
struct rank {
    struct heap_node node;
    _Atomic double threshold_at_use;
    _Atomic uint64_t last_use;
    _Atomic uint32_t new_uses;
    /* Packed, as every object on disk has one in memory. */
    unsigned appraised_in_round : RANK_ROUND_BITS;
    unsigned section : 2;
    _Atomic uint8_t size_bits; /* The length of `size`, for other threads. 0 outside the ranking. */
    uint64_t size : RANK_SIZE_BITS;
    uint64_t uses : RANK_USES_BITS; /* Stops at its highest value. */
};

struct appraisal {
    double worth; /* For each byte. */
    bool placed;  /* Whether it belongs in the placed section, if there is one. */
};

struct ranking_settings {
    enum replacement policy;
    uint64_t capacity;
    uint64_t placed_capacity; /* The part of it that only placed items may use. */
    void *context;
    /* Each use is reported once. */
    struct appraisal (*appraise)(void *context, struct rank *rank, uint32_t new_uses);
    /* The item has already left the ranking. */
    void (*evict)(void *context, struct rank *rank);
};

struct section {
    struct heap heap;
    uint64_t used;
    uint64_t capacity;
};

struct ranking {
    struct ranking_settings settings;
    struct section open;
    struct section placed;
    _Atomic double threshold;
    struct haste haste;
    uint32_t round;
    struct rank **victims; /* Scratch. */
    size_t victim_capacity;
};

void ranking_init(struct ranking *ranking, const struct ranking_settings *settings);
void ranking_free(struct ranking *ranking);

/* Notes a use. Any thread, without a lock. `now` is in any unit that does not go back. */
void ranking_touch(struct ranking *ranking, struct rank *rank, uint64_t now);
/* The same for a use that the caller counts by other means. */
void ranking_stamp(struct ranking *ranking, struct rank *rank, uint64_t now);
/* Takes the uses that have not been reported yet. */
uint32_t ranking_take_uses(struct rank *rank);

/* For uses that are reported by other means. */
void ranking_add_uses(struct rank *rank, uint32_t uses);
/* The heir has been used as often as the other, at least. */
void ranking_inherit_uses(struct rank *heir, const struct rank *from);

static inline uint64_t ranking_used(const struct ranking *ranking)
{
    return ranking->open.used + ranking->placed.used;
}

/* Evicts to make room. GreedyDual refuses a newcomer that ranks below anything it would push out,
 * and then evicts nothing. */
bool ranking_admit(struct ranking *ranking, struct rank *rank, uint64_t size, uint64_t now);
/* The same, but if `last_use` is not 0 another cache has evicted the item. It keeps that time, and
 * displaces only what was last used before (hierarchical GreedyDual). */
bool ranking_admit_guest(struct ranking *ranking, struct rank *rank, uint64_t size, uint64_t now,
                         uint64_t last_use);
void ranking_remove(struct ranking *ranking, struct rank *rank);

/* A member has a new address. */
void ranking_move(struct ranking *ranking, struct rank *from, struct rank *to);
/* Takes back an item of an earlier run, with its uses and stamp. Follow a batch with a trim. */
void ranking_restore(struct ranking *ranking, struct rank *rank, uint64_t size, bool placed);
/* Evicts what no longer fits. */
void ranking_resize(struct ranking *ranking, uint64_t capacity, uint64_t placed_capacity);

/* Appraises a member anew. That may overfill a section, so follow a batch with ranking_trim(). */
void ranking_review(struct ranking *ranking, struct rank *rank);
void ranking_trim(struct ranking *ranking);
/* Evicts, whatever the ranks, until `size` more fits in the open section, which is that large. */
void ranking_make_room(struct ranking *ranking, uint64_t size);
