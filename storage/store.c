#include "storage/store.h"

#include <pthread.h>

#include "base/alloc.h"

#define PURGE_SLOTS 8192

/* The last purge of any id that falls in the slot. */
struct purge {
    uint64_t id;
    int64_t at_us;
};

struct store {
    struct store_settings settings;
    struct store_host host;
    struct meter meter;

    pthread_mutex_t lock; /* Of all that follows; taken before the index's. */
    struct index *index;
    struct ranking ranking;
    struct purge purges[PURGE_SLOTS];
    uint64_t entries;
    uint64_t evictions;
    uint64_t refusals;
    struct entry *unlisted; /* To release once the locks are dropped, as freeing takes time. */
};

static void lock(struct store *store)
{
    pthread_mutex_lock(&store->lock);
}

static void release_chain(struct entry *entry)
{
    while (entry != NULL) {
        struct entry *next = entry->next;

        entry_release(entry);
        entry = next;
    }
}

static void unlock(struct store *store)
{
    struct entry *unlisted = store->unlisted;

    store->unlisted = NULL;
    index_end_writing(store->index);
    pthread_mutex_unlock(&store->lock);
    release_chain(unlisted);
}

static void list(struct store *store, struct entry *entry)
{
    store->host.listed(store->host.context, entry->id);
    index_add(store->index, entry_ref(entry));
    if (entry->body != NULL)
        body_house(entry->body);
    store->entries++;
}

static void unlist(struct store *store, struct entry *entry, bool evicted)
{
    if (entry->rank.section != SECTION_NONE)
        ranking_remove(&store->ranking, &entry->rank);
    index_remove(store->index, entry);
    if (entry->body != NULL)
        body_unhouse(entry->body);
    store->entries--;
    store->host.unlisted(store->host.context, entry->id, ranking_take_uses(&entry->rank));
    if (evicted)
        store->host.evicted(store->host.context, entry);
    entry->next = store->unlisted;
    store->unlisted = entry;
}

static struct appraisal on_appraise(void *context, struct rank *rank, uint32_t new_uses)
{
    struct store *store = context;

    return store->host.appraise(store->host.context, CONTAINER_OF(rank, struct entry, rank)->id,
                                rank->size, new_uses);
}

static void on_evict(void *context, struct rank *rank)
{
    struct store *store = context;

    store->evictions++;
    unlist(store, CONTAINER_OF(rank, struct entry, rank), true);
}

struct store *store_open(const struct store_settings *settings, const struct store_host *host)
{
    struct store *store = xcalloc(1, sizeof *store);

    store->settings = *settings;
    store->host = *host;
    store->meter.limit = settings->loose_memory;
    pthread_mutex_init(&store->lock, NULL);
    store->index = index_open(settings->reader_count, settings->salt);
    ranking_init(&store->ranking, &(struct ranking_settings){
                                      .policy = settings->policy,
                                      .capacity = settings->capacity,
                                      .placed_capacity = settings->placed_capacity,
                                      .context = store,
                                      .appraise = on_appraise,
                                      .evict = on_evict,
                                  });
    for (size_t i = 0; i < PURGE_SLOTS; i++)
        store->purges[i].at_us = INT64_MIN;
    return store;
}

void store_close(struct store *store)
{
    for (size_t shard = 0; shard < INDEX_SHARDS; shard++) {
        size_t cursor = 0;
        struct entry *newest;

        while ((newest = index_walk(store->index, shard, &cursor)) != NULL)
            release_chain(newest);
    }
    ranking_free(&store->ranking);
    index_close(store->index);
    pthread_mutex_destroy(&store->lock);
    free(store);
}

struct meter *store_meter(struct store *store)
{
    return &store->meter;
}

uint64_t store_largest_body(const struct store *store)
{
    return store->settings.largest_body;
}

struct store_stats store_read_stats(struct store *store)
{
    lock(store);
    struct store_stats stats = {
        .entries = store->entries,
        .bytes = store->ranking.open.used + store->ranking.placed.used,
        .placed_bytes = store->ranking.placed.used,
        .loose_bytes = atomic_load_explicit(&store->meter.bytes, memory_order_relaxed),
        .evictions = store->evictions,
        .refusals = store->refusals,
    };
    unlock(store);
    return stats;
}

struct entry *store_find(struct store *store, size_t reader, const struct store_query *query,
                         bool *key_known)
{
    *key_known = false;
    index_begin_reading(store->index, reader);
    struct entry *entry = index_first(store->index, query->id);

    for (; entry != NULL; entry = entry->next) {
        if (query->key.len > 0 && !str_equal(entry_label(entry).key, query->key))
            continue;
        *key_known = true;
        if (query->suits == NULL || query->suits(query->context, entry)) {
            entry_ref(entry);
            break;
        }
    }
    index_end_reading(store->index, reader);
    return entry;
}

void store_touch(struct store *store, struct entry *entry, int64_t now_us)
{
    ranking_touch(&store->ranking, &entry->rank, (uint64_t)now_us);
}

void store_stamp(struct store *store, struct entry *entry, int64_t now_us)
{
    ranking_stamp(&store->ranking, &entry->rank, (uint64_t)now_us);
}

/* A fetch in flight yields to any purge in its slot, so that none is missed. An old copy yields
 * only to a purge of its own id, or busy slots would keep out every copy. */
static bool is_outdated(const struct store *store, uint64_t id, struct provenance provenance)
{
    const struct purge *purge = &store->purges[id % PURGE_SLOTS];

    return purge->at_us >= (purge->id == id ? provenance.fetched_us : provenance.asked_us);
}

bool store_is_outdated(struct store *store, uint64_t id, struct provenance provenance)
{
    lock(store);
    bool outdated = is_outdated(store, id, provenance);
    unlock(store);
    return outdated;
}

static bool is_same_variant(const struct entry *a, const struct entry *b)
{
    return str_equal(entry_label(a).key, entry_label(b).key) &&
           str_equal(entry_label(a).variant, entry_label(b).variant);
}

/* A slow fetch must not undo a reload that began after it. */
static bool is_overtaken(const struct store *store, const struct entry *newcomer)
{
    const struct entry *other = index_first(store->index, newcomer->id);

    while (other != NULL && !is_same_variant(other, newcomer))
        other = other->next;
    return other != NULL && other->asked_us > newcomer->asked_us;
}

/* Removes what the newcomer replaces, and the oldest variants if there are too many. */
static void make_way(struct store *store, struct entry *newcomer)
{
    size_t variants = 1;
    struct entry *next;

    for (struct entry *old = index_first(store->index, newcomer->id); old != NULL; old = next) {
        next = old->next;
        if (is_same_variant(old, newcomer)) {
            unlist(store, old, false);
            newcomer->rank.uses = old->rank.uses;
        } else if (++variants > store->settings.max_variants) {
            unlist(store, old, false);
        }
    }
}

enum put_result store_put(struct store *store, struct entry *entry, struct provenance provenance,
                          int64_t now_us)
{
    enum put_result result = PUT_OUTDATED;

    lock(store);
    entry->asked_us = provenance.asked_us;
    if (!is_outdated(store, entry->id, provenance) && !is_overtaken(store, entry)) {
        make_way(store, entry);
        if (entry->body == NULL || ranking_admit(&store->ranking, &entry->rank,
                                                 entry_footprint(entry), (uint64_t)now_us)) {
            list(store, entry);
            result = PUT_STORED;
        } else {
            store->refusals++;
            result = PUT_REFUSED;
        }
    }
    unlock(store);
    return result;
}

void store_remove(struct store *store, struct entry *entry)
{
    lock(store);
    struct entry *listed = index_first(store->index, entry->id);

    while (listed != NULL && listed != entry)
        listed = listed->next;
    if (listed != NULL)
        unlist(store, entry, false);
    unlock(store);
}

void store_purge(struct store *store, uint64_t id, struct str key, int64_t now_us)
{
    struct purge *purge = &store->purges[id % PURGE_SLOTS];
    struct entry *next;

    lock(store);
    /* Threads do not get the lock in the order in which they read the clock. */
    *purge = (struct purge){id, MAX(now_us, purge->at_us)};
    for (struct entry *entry = index_first(store->index, id); entry != NULL; entry = next) {
        next = entry->next;
        if (str_equal(entry_label(entry).key, key))
            unlist(store, entry, false);
    }
    unlock(store);
}

void store_review(struct store *store, size_t step)
{
    size_t cursor = 0;
    struct entry *entry;

    lock(store);
    while ((entry = index_walk(store->index, step, &cursor)) != NULL) {
        for (; entry != NULL; entry = entry->next) {
            if (entry->rank.section != SECTION_NONE)
                ranking_review(&store->ranking, &entry->rank);
        }
    }
    ranking_trim(&store->ranking);
    unlock(store);
}

void store_list_ids(struct store *store, void (*begin)(void *context, size_t count),
                    void (*each)(void *context, uint64_t id), void *context)
{
    lock(store);
    begin(context, store->entries);
    for (size_t shard = 0; shard < INDEX_SHARDS; shard++) {
        size_t cursor = 0;
        const struct entry *entry;

        while ((entry = index_walk(store->index, shard, &cursor)) != NULL) {
            for (; entry != NULL; entry = entry->next)
                each(context, entry->id);
        }
    }
    unlock(store);
}

uint64_t store_capacity(const struct store *store)
{
    return store->settings.capacity;
}

bool store_has(struct store *store, uint64_t id)
{
    lock(store);
    bool has = index_first(store->index, id) != NULL;
    unlock(store);
    return has;
}

struct store_load *store_load_start(struct store *store, uint64_t id, struct task *wake)
{
    (void)store, (void)id, (void)wake;
    return NULL;
}

struct entry *store_load_finish(struct store_load *load, const struct store_query *query)
{
    (void)load, (void)query;
    return NULL;
}

bool store_writes_lag(struct store *store, struct task *wake)
{
    (void)store, (void)wake;
    return false;
}

void store_writes_forget(struct store *store, struct task *wake)
{
    (void)store, (void)wake;
}
