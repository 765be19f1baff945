/* tests/unit/storage/store_rig.h - a store whose host keeps books, and entries to put in it. */
#pragma once

#include "base/buf.h"
#include "storage/store.h"
#include "tests/unit/storage/rig.h"

#define READERS 4

struct rig {
    struct store *store;
    _Atomic int64_t clock_us;
    /* Changed only under the store's lock. */
    uint64_t listed;
    uint64_t listed_ids; /* Their sum. */
    uint64_t evicted;
    uint64_t uses;
    uint64_t mood; /* Unless 0, it scrambles what entries are worth, and which are placed. */
};

static inline struct appraisal rig_appraise(void *context, uint64_t id, uint64_t size,
                                            uint32_t new_uses)
{
    struct rig *rig = context;
    uint64_t dice = rig->mood == 0 ? 0 : hash_mix(rig->mood + id);

    (void)size;
    rig->uses += new_uses;
    return (struct appraisal){.worth = (double)(1 + dice % 5), .placed = dice % 3 == 1};
}

static inline void rig_listed(void *context, uint64_t id)
{
    struct rig *rig = context;

    rig->listed++;
    rig->listed_ids += id;
}

static inline void rig_unlisted(void *context, uint64_t id, uint32_t new_uses)
{
    struct rig *rig = context;

    rig->listed--;
    rig->listed_ids -= id;
    rig->uses += new_uses;
}

static inline void rig_evicted(void *context, struct entry *entry)
{
    struct rig *rig = context;

    assert_non_null(entry->body);
    rig->evicted++;
}

static inline struct store_settings roomy_settings(void)
{
    return (struct store_settings){.capacity = 4 * MIB,
                                   .largest_body = MIB,
                                   .loose_memory = 4 * MIB,
                                   .max_variants = 3,
                                   .reader_count = READERS};
}

static inline void rig_open(struct rig *rig, struct store_settings settings)
{
    struct store_host host = {rig, rig_appraise, rig_listed, rig_unlisted, rig_evicted};

    *rig = (struct rig){.store = store_open(&settings, &host)};
}

static inline void ignore_count(void *sum, size_t count)
{
    (void)sum, (void)count;
}

static inline void add_id(void *sum, uint64_t id)
{
    *(uint64_t *)sum += id;
}

static inline void rig_check_books(struct rig *rig)
{
    struct store_stats stats = store_read_stats(rig->store);

    uint64_t ids = 0;

    store_list_ids(rig->store, ignore_count, add_id, &ids);
    assert_int_equal(ids, rig->listed_ids);
    assert_int_equal(stats.entries + stats.disk.entries, rig->listed);
    if (stats.disk.writes + stats.disk.reads == 0)
        assert_int_equal(stats.evictions, rig->evicted);
    assert_int_equal(stats.loose_bytes, 0);
}

static inline void rig_close(struct rig *rig)
{
    rig_check_books(rig);
    store_close(rig->store);
}

/* A key's id is its first letter, so that keys can collide. */
static inline struct entry_label label_of(const char *key, const char *variant)
{
    return (struct entry_label){(uint64_t)key[0], str_from(key), str_from(variant), STR("head")};
}

static inline struct provenance asked_at(int64_t time_us)
{
    return (struct provenance){time_us, time_us};
}

static inline enum put_result rig_put(struct rig *rig, struct entry_label label, struct str bytes,
                                      struct provenance provenance)
{
    struct body *body = body_create(store_meter(rig->store));

    body_append(body, bytes, bytes.len);
    body_seal(body);
    struct entry *entry = entry_of_body(&label, body);
    enum put_result result = store_put(rig->store, entry, provenance, provenance.asked_us);

    body_release(body);
    entry_release(entry);
    return result;
}

static inline bool has_variant(void *context, const struct entry *entry)
{
    return str_equal(entry_label(entry).variant, *(struct str *)context);
}

static inline struct entry *rig_find(struct rig *rig, size_t reader, struct entry_label label)
{
    struct store_query query = {label.id, label.key, has_variant, &label.variant};
    bool known;

    return store_find(rig->store, reader, &query, &known);
}

/* From either tier; without a bell, from memory. */
static inline struct entry *rig_fetch(struct rig *rig, size_t reader, struct bell *bell,
                                      struct entry_label label)
{
    struct store_query query = {label.id, label.key, has_variant, &label.variant};
    struct entry *entry = rig_find(rig, reader, label);
    struct store_load *load =
        entry == NULL && bell != NULL ? store_load_start(rig->store, label.id, &bell->task) : NULL;

    if (load == NULL)
        return entry;
    bell_wait(bell);
    return store_load_finish(load, &query);
}

/* `bytes` is NULL if there must be no such entry. */
static inline void assert_stored(struct rig *rig, struct entry_label label, const char *bytes)
{
    struct entry *entry = rig_find(rig, 0, label);

    assert_int_equal(entry != NULL, bytes != NULL);
    if (entry != NULL && bytes != NULL)
        assert_str(body_view(entry->body, 0), bytes);
    entry_release(entry);
}
