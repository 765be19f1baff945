/* Opens and closes the disk tier, and answers questions about the whole of it. */
#include "base/alloc.h"
#include "storage/disk/internal.h"

/* Enough to keep a solid-state disk busy, and for one slow read not to hold up the rest. */
#define READER_THREADS 8

struct disk *disk_open(struct store *store, const struct disk_settings *settings, struct error *err)
{
    struct folder *folder = folder_open(settings->path, err);

    if (folder == NULL)
        return NULL;

    struct disk *disk = xcalloc(1, sizeof *disk);

    disk->store = store;
    disk->settings = *settings;
    disk->folder = folder;
    disk->writer = crew_open(1);
    disk->readers = crew_open(READER_THREADS);
    store_lock(store);
    items_open_ranking(disk);
    recover_catalog(disk);
    store_unlock(store);
    disk->upkeep = upkeep_open(disk);
    return disk;
}

void disk_start_upkeep(struct disk *disk)
{
    upkeep_start(disk->upkeep);
}

void disk_flush(struct disk *disk)
{
    crew_wait(disk->writer);
    crew_wait(disk->readers);
    crew_wait(disk->writer);
}

void disk_close(struct disk *disk)
{
    disk->closing = true;
    upkeep_close(disk->upkeep);
    disk_flush(disk);
    crew_close(disk->writer);
    crew_close(disk->readers);
    folder_close(disk->folder);
    ranking_free(&disk->ranking);
    catalog_free(&disk->catalog);
    free(disk->backlog.paused);
    free(disk);
}

uint64_t disk_limit(const struct disk *disk)
{
    return disk->settings.capacity;
}

bool disk_has(const struct disk *disk, uint64_t id)
{
    return catalog_first(&disk->catalog, id) != NULL;
}

struct disk_stats disk_read_stats(const struct disk *disk)
{
    struct disk_stats stats = disk->stats;

    stats.bytes = ranking_used(&disk->ranking);
    stats.placed_bytes = disk->ranking.placed.used;
    stats.waiting_bytes = disk->backlog.bytes;
    return stats;
}

static void review_item(void *context, struct item *item)
{
    struct disk *disk = context;
    enum section_name before = item->rank.section;

    ranking_review(&disk->ranking, &item->rank);
    if (item->rank.section != before)
        catalog_mark(&disk->catalog, catalog_slot_of(&disk->catalog, item));
}

bool disk_review(struct disk *disk, uint64_t *page)
{
    bool more = catalog_visit_next_page(&disk->catalog, page, review_item, disk);

    ranking_trim(&disk->ranking);
    return more;
}

struct listing {
    void (*each)(void *context, uint64_t id);
    void *context;
};

static void list_id(void *context, struct item *item)
{
    const struct listing *listing = context;

    if (item->state != ITEM_SPOOLING)
        listing->each(listing->context, item->id);
}

void disk_list_ids(const struct disk *disk, void (*each)(void *context, uint64_t id), void *context)
{
    catalog_each(&disk->catalog, list_id, &(struct listing){each, context});
}

static void report_uses(void *context, struct item *item)
{
    const struct store_host *host = context;
    uint32_t uses = ranking_take_uses(&item->rank);

    if (uses > 0)
        (void)host->appraise(host->context, item->id, item->rank.size, uses);
}

void disk_report_uses(struct disk *disk)
{
    catalog_each(&disk->catalog, report_uses, &disk->store->host);
}
