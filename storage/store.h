/* storage/store.h - entries by key, in memory and, if it has one, on a disk. Freshness is the
 * caller's business. Owned by its opener, who closes it after the last body is released. Any thread
 * may call. Times are of the steady clock. */
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "storage/index.h"

struct store;

struct store_settings {
    uint64_t capacity;
    uint64_t placed_capacity; /* The part of it set aside for placed entries; may be 0. */
    uint64_t largest_body;    /* That an intake keeps in memory. */
    uint64_t loose_memory;    /* The limit of the store's meter. */
    size_t max_variants;
    enum replacement policy;
    size_t reader_count;
    uint64_t salt;
};

struct disk_settings {
    const char *path;
    uint64_t capacity;
    uint64_t placed_capacity;
    uint64_t largest_body;
    uint64_t min_free; /* Of the file system. The cache shrinks to leave so much. */
    /* Append a head in a form that lasts, and in that of memory again. Called on any thread. */
    void (*encode_head)(struct str head, struct buf *out);
    bool (*decode_head)(struct str encoded, struct buf *out);
};

/* What the store needs from its owner. Called on any thread, under the store's lock. */
struct store_host {
    void *context;
    struct appraisal (*appraise)(void *context, uint64_t id, uint64_t size, uint32_t new_uses);
    /* Once for each tier. `new_uses` are those that no appraisal has reported. */
    void (*listed)(void *context, uint64_t id);
    void (*unlisted)(void *context, uint64_t id, uint32_t new_uses);
    /* Memory has evicted an entry that the disk lacks. The host may take a reference. */
    void (*evicted)(void *context, struct entry *entry);
};

struct disk_stats {
    uint64_t entries;
    uint64_t bytes;
    uint64_t placed_bytes;
    uint64_t evictions;
    uint64_t reads;
    uint64_t writes;
    uint64_t damaged;
    uint64_t write_errors;
    uint64_t dropped_writes; /* Not tried, as the disk was behind or failing. */
    uint64_t waiting_bytes;
};

struct store_stats {
    uint64_t entries;
    uint64_t bytes;
    uint64_t placed_bytes;
    uint64_t loose_bytes;
    uint64_t evictions;
    uint64_t refusals;
    struct disk_stats disk; /* The others are of memory. */
};

struct store *store_open(const struct store_settings *settings, const struct store_host *host);
/* Adds the disk tier to a new store, and lists what it holds. Blocks. */
bool store_open_disk(struct store *store, const struct disk_settings *settings, struct error *err);
/* From the first of these until the second, the disk's threads may call the host at any time.
 * The second reports the uses that it has not heard of, and is the last call that it gets. */
void store_start_upkeep(struct store *store);
void store_leave_host(struct store *store);
/* Between these two the host gets no call, and the caller must not use the store. */
void store_pause_host(struct store *store);
void store_resume_host(struct store *store);
/* Blocks until the disk has done what it was asked to so far. */
void store_flush(struct store *store);
/* Blocks until all is written. Does not call the host. */
void store_close(struct store *store);

struct meter *store_meter(struct store *store);
uint64_t store_largest_body(const struct store *store);
/* Of the larger tier. */
uint64_t store_capacity(const struct store *store);
struct store_stats store_read_stats(struct store *store);

struct store_query {
    uint64_t id;
    struct str key; /* If empty, any key of that id. */
    /* If not NULL, chooses among variants. Must not call the store. */
    bool (*suits)(void *context, const struct entry *entry);
    void *context;
};

/* Returns a reference to the newest entry that suits, or NULL. Each thread has its own `reader`,
 * below reader_count. *key_known tells whether the key has any entry. */
struct entry *store_find(struct store *store, size_t reader, const struct store_query *query,
                         bool *key_known);
/* Whether either tier has an entry of the id, or one is arriving. */
bool store_has(struct store *store, uint64_t id);

struct store_load; /* Owned by its starter, who must finish it. */

/* NULL if the disk has nothing of the id that memory lacks. Otherwise `wake` is posted when that
 * has been read. */
struct store_load *store_load_start(struct store *store, uint64_t id, struct task *wake);
/* After the wake, or earlier to give up; `query` may be NULL. Frees the load, and `wake` is not
 * posted afterwards. Returns a reference to a whole entry that suits, or NULL. */
struct entry *store_load_finish(struct store_load *load, const struct store_query *query);

/* Whether so much waits for the disk that a producer should pause. If so, `wake` is posted once
 * when it may go on, or the disk has failed or hung; it is borrowed until then, or forgotten. */
bool store_writes_lag(struct store *store, struct task *wake);
void store_writes_forget(struct store *store, struct task *wake);

/* Notes that the entry served a client. Takes no lock for one that memory lists. */
void store_touch(struct store *store, struct entry *entry, int64_t now_us);
/* The same, but the use is not reported to the host. */
void store_stamp(struct store *store, struct entry *entry, int64_t now_us);

/* When an entry's bytes were asked for, which decides whether a purge has overtaken them. */
struct provenance {
    int64_t asked_us;   /* By this node. */
    int64_t fetched_us; /* From their origin: earlier, for a copy that was kept elsewhere. */
};

enum put_result {
    PUT_STORED,
    PUT_REFUSED,  /* Not worth the room. */
    PUT_OUTDATED, /* Since it was asked for, its key was purged or a newer copy was listed. */
};

/* Lists the entry in place of those of the same key and variant, which go even if it is refused.
 * One that is still arriving takes no room yet: put its successor, or remove it.
 * No entry is put twice. */
enum put_result store_put(struct store *store, struct entry *entry, struct provenance provenance,
                          int64_t now_us);
/* Harmless if the entry is not listed. */
void store_remove(struct store *store, struct entry *entry);
/* Removes every variant from both tiers, and keeps out those that are on their way. */
void store_purge(struct store *store, uint64_t id, struct str key, int64_t now_us);
/* The same for a purge that was made at `at_us`, and is heard of only now. Memory keeps the entries
 * that do not suit the query. The disk cannot tell, and keeps none. */
void store_purge_matching(struct store *store, const struct store_query *query, int64_t at_us);
/* Whether a purge would keep it out. */
bool store_is_outdated(struct store *store, uint64_t id, struct provenance provenance);

/* How far a review has come. Zeroed, it is at its start. */
struct store_review {
    size_t shard;
    size_t cursor;
    uint64_t disk_page;
};

/* Appraises a few entries anew, and tells whether more remain. One that the index moves between two
 * steps may be left for the next review. */
bool store_review_step(struct store *store, struct store_review *review);
/* Holding off all changes, calls `begin` with the number of entries and then `each` with the id of
 * every one. */
void store_list_ids(struct store *store, void (*begin)(void *context, size_t count),
                    void (*each)(void *context, uint64_t id), void *context);
