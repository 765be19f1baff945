/* storage/entry.h - one object: its key, a head that only the caller understands, and its bytes.
 * Reference-counted, and a reference outlives eviction. An entry never changes: a new head, or the
 * end of its stream, makes a new entry around the same bytes. Any thread may call. */
#pragma once

#include "storage/ranking.h"
#include "storage/stream.h"

struct entry_label {
    uint64_t id; /* The key's hash. */
    struct str key;
    struct str variant; /* Tells entries of one key apart. */
    struct str head;
};

struct entry {
    uint64_t id;
    struct body *body;     /* If all of it is here, */
    struct stream *stream; /* or else this. */

    /* The rest is private to storage/. */
    struct entry *next; /* Of the same id, and older. */
    int64_t asked_us;
    uint64_t serial; /* Of its record on disk, which may be gone; 0 if it never had one. */
    struct rank rank;
    atomic_uint references;
    uint32_t head_length;
    uint32_t key_length;
    uint32_t variant_length;
    atomic_bool only_on_disk;
    char text[];
};

/* Both copy the label and take a reference of their own to the bytes. */
struct entry *entry_of_body(const struct entry_label *label, struct body *body);
struct entry *entry_of_stream(const struct entry_label *label, struct stream *stream);
struct entry *entry_ref(struct entry *entry);
/* Accepts NULL. */
void entry_release(struct entry *entry);

/* Views into the entry. */
static inline struct entry_label entry_label(const struct entry *entry)
{
    const char *key = entry->text + entry->head_length;

    return (struct entry_label){
        .id = entry->id,
        .head = {entry->text, entry->head_length},
        .key = {key, entry->key_length},
        .variant = {key + entry->key_length, entry->variant_length},
    };
}

/* Of the steady clock; 0 until it is listed. Setting it before that makes the entry a guest, as for
 * ranking_admit_guest(). */
static inline uint64_t entry_last_use_us(const struct entry *entry)
{
    return atomic_load_explicit(&entry->rank.last_use, memory_order_relaxed);
}

static inline void entry_set_last_use(struct entry *entry, uint64_t last_use_us)
{
    atomic_store_explicit(&entry->rank.last_use, last_use_us, memory_order_relaxed);
}

/* LENGTH_UNKNOWN for a stream that announced none. */
uint64_t entry_length(const struct entry *entry);
/* The room that a whole entry takes in a store, bookkeeping included. */
uint64_t entry_footprint(const struct entry *entry);
