/* storage/internal.h - what the store and its two tiers share. */
#pragma once

#include "base/locks.h"
#include "storage/disk/disk.h"

#define PURGE_SLOTS 8192

/* The last purge of any id that falls in the slot. */
struct purge {
    uint64_t id;
    int64_t at_us;
};

struct store {
    struct store_settings settings;
    struct meter meter;
    struct disk *disk; /* May be NULL. */

    struct step_lock lock; /* Of all that follows; taken before the index's. */
    struct store_host host;
    struct index *index;
    struct ranking ranking;
    struct purge purges[PURGE_SLOTS];
    uint64_t entries;
    uint64_t evictions;
    uint64_t refusals;
    struct entry *unlisted; /* To release once the locks are dropped, as freeing takes time. */
};

static inline bool query_has_key_of(const struct store_query *query, const struct entry *entry)
{
    return query->key.len == 0 || str_equal(entry_label(entry).key, query->key);
}

static inline bool query_is_suited_by(const struct store_query *query, const struct entry *entry)
{
    return query->suits == NULL || query->suits(query->context, entry);
}

/* store.c */
void store_lock(struct store *store);
void store_unlock(struct store *store);
/* Under the lock. Whether neither a purge nor a newer copy has overtaken the newcomer. */
bool store_may_list(const struct store *store, const struct entry *newcomer,
                    struct provenance provenance);
/* Under the lock. Removes from both tiers what the newcomer replaces. `write` may be NULL. */
void store_make_way(struct store *store, struct entry *newcomer, struct write *write);

/* memory.c: the memory tier. Besides what it ranks, it lists the entries that are arriving, and
 * *holds* those that it has no room for until their twins are written. */
void memory_open(struct store *store);
void memory_close(struct store *store);
/* Releases entries that are linked by `next`. */
void memory_release_chain(struct entry *entry);

/* The rest is called under the lock. */
bool memory_has_newer(const struct store *store, const struct entry *newcomer);
void memory_make_way(struct store *store, struct entry *newcomer);
/* Returns whether the entry is listed. */
bool memory_admit(struct store *store, struct entry *entry, int64_t now_us);
/* Lists an entry that was read from the disk, if it is worth the room. */
void memory_promote(struct store *store, struct entry *entry, int64_t now_us);
void memory_unlist(struct store *store, struct entry *entry);
struct entry *memory_twin(const struct store *store, uint64_t id, uint64_t serial);
/* The twin has been written, or never will be. */
void memory_stop_holding(struct store *store, uint64_t id, uint64_t serial);
/* One step. Returns whether more remain. */
bool memory_review(struct store *store, struct store_review *review);
/* Tells the host and the twins of the uses that they have not heard of. */
void memory_report_uses(struct store *store, size_t shard);
