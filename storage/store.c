/* Makes one store of the two tiers. */
#include "storage/store.h"

#include "base/alloc.h"
#include "storage/internal.h"

void store_lock(struct store *store)
{
    step_lock_take(&store->lock);
}

void store_unlock(struct store *store)
{
    struct entry *unlisted = store->unlisted;

    store->unlisted = NULL;
    index_end_writing(store->index);
    step_lock_release(&store->lock);
    memory_release_chain(unlisted);
}

struct store *store_open(const struct store_settings *settings, const struct store_host *host)
{
    struct store *store = xcalloc(1, sizeof *store);

    store->settings = *settings;
    store->host = *host;
    store->meter.limit = settings->loose_memory;
    step_lock_init(&store->lock);
    memory_open(store);
    for (size_t i = 0; i < PURGE_SLOTS; i++)
        store->purges[i].at_us = INT64_MIN;
    return store;
}

bool store_open_disk(struct store *store, const struct disk_settings *settings, struct error *err)
{
    store->disk = disk_open(store, settings, err);
    return store->disk != NULL;
}

void store_start_upkeep(struct store *store)
{
    if (store->disk != NULL)
        disk_start_upkeep(store->disk);
}

void store_flush(struct store *store)
{
    if (store->disk != NULL)
        disk_flush(store->disk);
}

static struct appraisal appraise_alone(void *context, uint64_t id, uint64_t size, uint32_t new_uses)
{
    (void)context, (void)id, (void)size, (void)new_uses;
    return (struct appraisal){0};
}

static void ignore_listed(void *context, uint64_t id)
{
    (void)context, (void)id;
}

static void ignore_unlisted(void *context, uint64_t id, uint32_t new_uses)
{
    (void)context, (void)id, (void)new_uses;
}

static void ignore_evicted(void *context, struct entry *entry)
{
    (void)context, (void)entry;
}

static const struct store_host nobody = {NULL, appraise_alone, ignore_listed, ignore_unlisted,
                                         ignore_evicted};

void store_leave_host(struct store *store)
{
    store_lock(store);
    for (size_t shard = 0; shard < INDEX_SHARDS; shard++)
        memory_report_uses(store, shard);
    if (store->disk != NULL)
        disk_report_uses(store->disk);
    store->host = nobody;
    store_unlock(store);
}

void store_pause_host(struct store *store)
{
    store_lock(store);
}

void store_resume_host(struct store *store)
{
    store_unlock(store);
}

void store_close(struct store *store)
{
    store_lock(store);
    store->host = nobody;
    store_unlock(store);
    if (store->disk != NULL)
        disk_close(store->disk);
    memory_close(store);
    step_lock_destroy(&store->lock);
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

uint64_t store_capacity(const struct store *store)
{
    return MAX(store->settings.capacity, store->disk != NULL ? disk_limit(store->disk) : 0);
}

static struct store_stats read_stats(const struct store *store)
{
    return (struct store_stats){
        .entries = store->entries,
        .bytes = ranking_used(&store->ranking),
        .placed_bytes = store->ranking.placed.used,
        .loose_bytes = atomic_load_explicit(&store->meter.bytes, memory_order_relaxed),
        .evictions = store->evictions,
        .refusals = store->refusals,
        .disk = store->disk != NULL ? disk_read_stats(store->disk) : (struct disk_stats){0},
    };
}

struct store_stats store_read_stats(struct store *store)
{
    store_lock(store);
    struct store_stats stats = read_stats(store);
    store_unlock(store);
    return stats;
}

struct entry *store_find(struct store *store, size_t reader, const struct store_query *query,
                         bool *key_known)
{
    *key_known = false;
    index_begin_reading(store->index, reader);
    struct entry *entry = index_first(store->index, query->id);

    for (; entry != NULL; entry = entry->next) {
        if (!query_has_key_of(query, entry))
            continue;
        *key_known = true;
        if (query_is_suited_by(query, entry)) {
            entry_ref(entry);
            break;
        }
    }
    index_end_reading(store->index, reader);
    return entry;
}

bool store_has(struct store *store, uint64_t id)
{
    store_lock(store);
    bool has =
        index_first(store->index, id) != NULL || (store->disk != NULL && disk_has(store->disk, id));
    store_unlock(store);
    return has;
}

static void use_twin(struct store *store, const struct entry *entry, uint32_t uses, int64_t now_us)
{
    store_lock(store);
    disk_use_twin(store->disk, entry, uses, now_us);
    store_unlock(store);
}

void store_touch(struct store *store, struct entry *entry, int64_t now_us)
{
    if (entry->only_on_disk)
        use_twin(store, entry, 1, now_us);
    else
        ranking_touch(&store->ranking, &entry->rank, (uint64_t)now_us);
}

void store_stamp(struct store *store, struct entry *entry, int64_t now_us)
{
    if (entry->only_on_disk)
        use_twin(store, entry, 0, now_us);
    else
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
    store_lock(store);
    bool outdated = is_outdated(store, id, provenance);
    store_unlock(store);
    return outdated;
}

/* A slow fetch must not undo a reload that began after it. */
bool store_may_list(const struct store *store, const struct entry *newcomer,
                    struct provenance provenance)
{
    return !is_outdated(store, newcomer->id, provenance) && !memory_has_newer(store, newcomer) &&
           (store->disk == NULL || !disk_has_newer(store->disk, newcomer));
}

void store_make_way(struct store *store, struct entry *newcomer, struct write *write)
{
    memory_make_way(store, newcomer);
    if (store->disk != NULL)
        disk_make_way(store->disk, newcomer, write);
}

enum put_result store_put(struct store *store, struct entry *entry, struct provenance provenance,
                          int64_t now_us)
{
    struct write *write =
        store->disk != NULL && entry->body != NULL ? disk_prepare(store->disk, entry) : NULL;

    store_lock(store);
    entry->asked_us = provenance.asked_us;
    if (!store_may_list(store, entry, provenance)) {
        store_unlock(store);
        disk_forgo(write);
        return PUT_OUTDATED;
    }
    store_make_way(store, entry, write);
    if (write != NULL)
        disk_admit(store->disk, write, now_us);

    bool stored = memory_admit(store, entry, now_us);

    store->refusals += !stored;
    store_unlock(store);
    return stored ? PUT_STORED : PUT_REFUSED;
}

/* The same record may have been read into another entry. */
static bool is_copy_of(const struct entry *listed, const struct entry *entry)
{
    return listed == entry || (entry->serial != 0 && listed->serial == entry->serial);
}

void store_remove(struct store *store, struct entry *entry)
{
    store_lock(store);
    struct entry *listed = index_first(store->index, entry->id);

    while (listed != NULL && !is_copy_of(listed, entry))
        listed = listed->next;
    if (listed != NULL)
        memory_unlist(store, listed);
    if (entry->serial != 0)
        disk_remove_twin(store->disk, entry);
    store_unlock(store);
}

void store_purge(struct store *store, uint64_t id, struct str key, int64_t now_us)
{
    store_purge_matching(store, &(struct store_query){.id = id, .key = key}, now_us);
}

void store_purge_matching(struct store *store, const struct store_query *query, int64_t at_us)
{
    uint64_t id = query->id;
    struct purge *purge = &store->purges[id % PURGE_SLOTS];
    struct entry *next;

    store_lock(store);
    /* Threads do not get the lock in the order in which they read the clock. */
    *purge = (struct purge){id, MAX(at_us, purge->at_us)};
    for (struct entry *entry = index_first(store->index, id); entry != NULL; entry = next) {
        next = entry->next;
        if (query_has_key_of(query, entry) && query_is_suited_by(query, entry))
            memory_unlist(store, entry);
    }
    if (store->disk != NULL)
        disk_purge(store->disk, id);
    store_unlock(store);
}

bool store_review_step(struct store *store, struct store_review *review)
{
    step_lock_take_last(&store->lock);
    bool more = memory_review(store, review) ||
                (store->disk != NULL && disk_review(store->disk, &review->disk_page));
    store_unlock(store);
    return more;
}

void store_list_ids(struct store *store, void (*begin)(void *context, size_t count),
                    void (*each)(void *context, uint64_t id), void *context)
{
    store_lock(store);
    begin(context, store->entries + read_stats(store).disk.entries);
    for (size_t shard = 0; shard < INDEX_SHARDS; shard++) {
        size_t cursor = 0;
        const struct entry *entry;

        while ((entry = index_walk(store->index, shard, &cursor)) != NULL) {
            for (; entry != NULL; entry = entry->next)
                each(context, entry->id);
        }
    }
    if (store->disk != NULL)
        disk_list_ids(store->disk, each, context);
    store_unlock(store);
}
