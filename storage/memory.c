/* The memory tier: which entries the index lists, and how they rank. */
#include "storage/internal.h"

/* A miss may have to wait for one step, so that should take about as long as a request. */
#define IDS_PER_REVIEW_STEP 16

static struct twin update_twin(struct store *store, const struct entry *entry, uint32_t uses)
{
    return entry->serial != 0 && store->disk != NULL ? disk_update_twin(store->disk, entry, uses)
                                                     : (struct twin){0};
}

static bool is_ranked(const struct entry *entry)
{
    return entry->rank.section != SECTION_NONE;
}

/* `newer` is the entry of its id to list it behind, or NULL. */
static void list(struct store *store, struct entry *entry, struct entry *newer)
{
    store->host.listed(store->host.context, entry->id);
    index_add(store->index, entry_ref(entry), newer);
    if (is_ranked(entry))
        body_house(entry->body);
    store->entries++;
}

void memory_unlist(struct store *store, struct entry *entry)
{
    if (is_ranked(entry)) {
        ranking_remove(&store->ranking, &entry->rank);
        body_unhouse(entry->body);
    }
    index_remove(store->index, entry);
    store->entries--;
    entry->only_on_disk = entry->serial != 0;

    uint32_t uses = ranking_take_uses(&entry->rank);

    (void)update_twin(store, entry, uses);
    store->host.unlisted(store->host.context, entry->id, uses);
    entry->next = store->unlisted;
    store->unlisted = entry;
}

/* The host hears of one size for an object, whichever tier asks. */
static struct appraisal appraise(struct store *store, const struct entry *entry, uint32_t new_uses)
{
    struct twin twin = update_twin(store, entry, new_uses);

    return store->host.appraise(store->host.context, entry->id,
                                twin.exists ? twin.size : entry_footprint(entry), new_uses);
}

static struct appraisal on_appraise(void *context, struct rank *rank, uint32_t new_uses)
{
    return appraise(context, CONTAINER_OF(rank, struct entry, rank), new_uses);
}

static void on_evict(void *context, struct rank *rank)
{
    struct store *store = context;
    struct entry *entry = CONTAINER_OF(rank, struct entry, rank);
    struct twin twin = update_twin(store, entry, 0);

    store->evictions++;
    body_unhouse(entry->body);
    if (!twin.exists || twin.written)
        memory_unlist(store, entry);
    if (!twin.exists)
        store->host.evicted(store->host.context, entry);
}

void memory_open(struct store *store)
{
    const struct store_settings *settings = &store->settings;

    store->index = index_open(settings->reader_count, settings->salt);
    ranking_init(&store->ranking, &(struct ranking_settings){
                                      .policy = settings->policy,
                                      .capacity = settings->capacity,
                                      .placed_capacity = settings->placed_capacity,
                                      .context = store,
                                      .appraise = on_appraise,
                                      .evict = on_evict,
                                  });
}

void memory_release_chain(struct entry *entry)
{
    while (entry != NULL) {
        struct entry *next = entry->next;

        entry_release(entry);
        entry = next;
    }
}

void memory_close(struct store *store)
{
    for (size_t shard = 0; shard < INDEX_SHARDS; shard++) {
        size_t cursor = 0;
        struct entry *newest;

        while ((newest = index_walk(store->index, shard, &cursor)) != NULL)
            memory_release_chain(newest);
    }
    ranking_free(&store->ranking);
    index_close(store->index);
}

static bool is_same_variant(const struct entry *a, const struct entry *b)
{
    return str_equal(entry_label(a).key, entry_label(b).key) &&
           str_equal(entry_label(a).variant, entry_label(b).variant);
}

bool memory_has_newer(const struct store *store, const struct entry *newcomer)
{
    const struct entry *other = index_first(store->index, newcomer->id);

    while (other != NULL && !is_same_variant(other, newcomer))
        other = other->next;
    return other != NULL && other->asked_us > newcomer->asked_us;
}

/* Removes what the newcomer replaces, and the oldest variants if there are too many. */
void memory_make_way(struct store *store, struct entry *newcomer)
{
    size_t variants = 1;
    struct entry *next;

    for (struct entry *old = index_first(store->index, newcomer->id); old != NULL; old = next) {
        next = old->next;
        if (is_same_variant(old, newcomer)) {
            memory_unlist(store, old);
            ranking_inherit_uses(&newcomer->rank, &old->rank);
        } else if (++variants > store->settings.max_variants) {
            memory_unlist(store, old);
            if (old->serial != 0)
                disk_remove_twin(store->disk, old);
        }
    }
}

static bool wins_room(struct store *store, struct entry *entry, int64_t now_us)
{
    return body_is_in_memory(entry->body) &&
           ranking_admit_guest(&store->ranking, &entry->rank, entry_footprint(entry),
                               (uint64_t)now_us, entry_last_use_us(entry));
}

bool memory_admit(struct store *store, struct entry *entry, int64_t now_us)
{
    if (entry->body != NULL && !wins_room(store, entry, now_us) && entry->serial == 0)
        return false;
    list(store, entry, NULL);
    return true;
}

void memory_promote(struct store *store, struct entry *entry, int64_t now_us)
{
    struct entry *newer = NULL;

    if (memory_twin(store, entry->id, entry->serial) != NULL || !wins_room(store, entry, now_us))
        return;
    for (struct entry *other = index_first(store->index, entry->id);
         other != NULL && (other->serial == 0 || other->serial > entry->serial);
         other = other->next)
        newer = other;
    entry->only_on_disk = false;
    list(store, entry, newer);
}

struct entry *memory_twin(const struct store *store, uint64_t id, uint64_t serial)
{
    struct entry *entry = index_first(store->index, id);

    while (entry != NULL && entry->serial != serial)
        entry = entry->next;
    return entry;
}

void memory_stop_holding(struct store *store, uint64_t id, uint64_t serial)
{
    struct entry *entry = memory_twin(store, id, serial);

    if (entry != NULL && !is_ranked(entry))
        memory_unlist(store, entry);
}

bool memory_review(struct store *store, struct store_review *review)
{
    if (review->shard == INDEX_SHARDS)
        return false;
    for (size_t ids = 0; ids < IDS_PER_REVIEW_STEP && review->shard < INDEX_SHARDS; ids++) {
        struct entry *entry = index_walk(store->index, review->shard, &review->cursor);

        if (entry == NULL)
            *review = (struct store_review){.shard = review->shard + 1};
        for (; entry != NULL; entry = entry->next) {
            if (is_ranked(entry))
                ranking_review(&store->ranking, &entry->rank);
        }
    }
    ranking_trim(&store->ranking);
    return true;
}

void memory_report_uses(struct store *store, size_t shard)
{
    size_t cursor = 0;
    struct entry *entry;

    while ((entry = index_walk(store->index, shard, &cursor)) != NULL) {
        for (; entry != NULL; entry = entry->next) {
            if (entry->body != NULL && entry->rank.new_uses > 0)
                (void)appraise(store, entry, ranking_take_uses(&entry->rank));
        }
    }
}
