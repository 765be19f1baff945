/* Reads the records of one id on a reader's thread, checks them, and makes entries of them. */
#include "base/alloc.h"
#include "base/clock.h"
#include "storage/disk/internal.h"

/* A record may be moved or replaced while it is read, and is then looked for again. */
#define MOST_RETRIES 8

struct finding {
    uint64_t serial;
    struct entry *entry; /* NULL if it could not be read. */
};

struct store_load {
    struct chore chore;
    struct disk *disk;
    uint64_t id;
    size_t reads_left;
    /* Under the lock. */
    struct task *wake; /* NULL once it is given up. */
    bool done;
    struct finding *findings;
    size_t count;
    size_t capacity;
};

static void destroy(struct store_load *load)
{
    for (size_t i = 0; i < load->count; i++)
        entry_release(load->findings[i].entry);
    free(load->findings);
    free(load);
}

static void add_finding(struct store_load *load, uint64_t serial, struct entry *entry)
{
    load->findings =
        xgrow(load->findings, &load->capacity, load->count + 1, sizeof *load->findings);
    load->findings[load->count++] = (struct finding){serial, entry};
}

static bool has_seen(const struct store_load *load, const struct item *item)
{
    for (size_t i = 0; i < load->count; i++) {
        if (load->findings[i].serial == item->serial)
            return true;
    }
    return false;
}

/* The next item that has to be read. Those that are in memory are taken from there. */
static struct item *next_to_read(struct store_load *load)
{
    const struct disk *disk = load->disk;

    for (struct item *item = catalog_first(&disk->catalog, load->id); item != NULL;
         item = catalog_next(&disk->catalog, item)) {
        if (item->state == ITEM_SPOOLING || has_seen(load, item))
            continue;

        struct entry *twin = memory_twin(disk->store, item->id, item->serial);

        if (twin == NULL)
            return item;
        add_finding(load, item->serial, entry_ref(twin));
    }
    return NULL;
}

static struct body *body_of_record(struct disk *disk, const struct record *record, bool *damaged)
{
    if (record->file_seed != 0)
        return file_body_open(disk, record, damaged);

    struct body *body = body_create(&disk->store->meter);

    body_append(body, record->body, record->body.len);
    body_seal(body);
    return body;
}

static struct entry *entry_of_record(struct disk *disk, const struct record *record, bool *damaged)
{
    struct buf head = {0};
    struct entry *entry = NULL;
    struct body *body = NULL;

    if (disk->settings.decode_head(record->head, &head))
        body = body_of_record(disk, record, damaged);
    if (body != NULL) {
        entry = entry_of_body(
            &(struct entry_label){record->id, record->key, record->variant, buf_str(&head)}, body);
        entry->serial = record->serial;
        entry->asked_us = INT64_MIN;
        entry->only_on_disk = true;
    }
    body_release(body);
    buf_free(&head);
    return entry;
}

/* NULL on failure; then *damaged tells whether trying again would be of no use. */
static struct entry *read_entry(struct disk *disk, uint32_t slot, struct body_name name,
                                bool *damaged)
{
    size_t size = class_slot_size(slot_class(slot));
    char *bytes = xmalloc(size);
    ssize_t length = folder_read(disk->folder, FILE_OF_RECORDS, slot, bytes, size);
    struct record record;
    struct entry *entry = NULL;

    *damaged = true;
    if (length > 0 && record_decode((struct str){bytes, (size_t)length}, &record) &&
        record.id == name.id && record.serial == name.serial)
        entry = entry_of_record(disk, &record, damaged);
    free(bytes);
    return entry;
}

/* Called under the lock, which it drops meanwhile. */
static void read_item(struct store_load *load, struct item *item)
{
    struct disk *disk = load->disk;
    struct body_name name = {item->id, item->serial};
    uint32_t slot = catalog_slot_of(&disk->catalog, item);
    bool damaged;

    store_unlock(disk->store);
    struct entry *entry = read_entry(disk, slot, name, &damaged);
    store_lock(disk->store);

    disk->stats.reads++;
    item = catalog_find(&disk->catalog, name.id, name.serial);
    if (entry != NULL) {
        if (item != NULL && body_is_in_memory(entry->body)) {
            ranking_inherit_uses(&entry->rank, &item->rank);
            memory_promote(disk->store, entry, clock_steady_us());
        }
        add_finding(load, name.serial, entry);
    } else if (item != NULL && catalog_slot_of(&disk->catalog, item) == slot) {
        if (damaged)
            item_remove_damaged(disk, item);
        add_finding(load, name.serial, NULL);
    }
}

static void run_load(struct chore *chore);

static void pass_to_readers(struct chore *chore)
{
    crew_add(CONTAINER_OF(chore, struct store_load, chore)->disk->readers, chore, run_load);
}

static void run_load(struct chore *chore)
{
    struct store_load *load = CONTAINER_OF(chore, struct store_load, chore);
    struct store *store = load->disk->store;
    struct item *item;

    store_lock(store);
    while (load->wake != NULL && load->reads_left > 0 && (item = next_to_read(load)) != NULL) {
        load->reads_left--;
        if (item->state == ITEM_QUEUED) { /* It was spooled: queue up behind its write. */
            crew_add(load->disk->writer, chore, pass_to_readers);
            store_unlock(store);
            return;
        }
        read_item(load, item);
    }
    bool given_up = load->wake == NULL;

    load->done = true;
    if (!given_up)
        task_post(load->wake);
    store_unlock(store);
    if (given_up)
        destroy(load);
}

static bool memory_lacks_any(const struct disk *disk, uint64_t id)
{
    for (const struct item *item = catalog_first(&disk->catalog, id); item != NULL;
         item = catalog_next(&disk->catalog, item)) {
        if (item->state != ITEM_SPOOLING && memory_twin(disk->store, id, item->serial) == NULL)
            return true;
    }
    return false;
}

struct store_load *store_load_start(struct store *store, uint64_t id, struct task *wake)
{
    if (store->disk == NULL)
        return NULL;
    store_lock(store);
    bool needed = memory_lacks_any(store->disk, id);
    store_unlock(store);
    if (!needed)
        return NULL;

    struct store_load *load = xmalloc(sizeof *load);

    *load = (struct store_load){
        .disk = store->disk,
        .id = id,
        .reads_left = store->settings.max_variants + MOST_RETRIES,
        .wake = wake,
    };
    crew_add(store->disk->readers, &load->chore, run_load);
    return load;
}

/* Of those that have not been purged or replaced since they were read. */
static struct entry *newest_that_suits(const struct store_load *load,
                                       const struct store_query *query)
{
    struct entry *newest = NULL;

    for (size_t i = 0; i < load->count; i++) {
        struct entry *entry = load->findings[i].entry;

        if (entry != NULL && (newest == NULL || entry->serial > newest->serial) &&
            catalog_find(&load->disk->catalog, entry->id, entry->serial) != NULL &&
            query_has_key_of(query, entry) && query_is_suited_by(query, entry))
            newest = entry;
    }
    return newest != NULL ? entry_ref(newest) : NULL;
}

struct entry *store_load_finish(struct store_load *load, const struct store_query *query)
{
    struct store *store = load->disk->store;

    store_lock(store);
    bool done = load->done;
    struct entry *entry = done && query != NULL ? newest_that_suits(load, query) : NULL;

    load->wake = NULL;
    store_unlock(store);
    if (done)
        destroy(load);
    return entry;
}
