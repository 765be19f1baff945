#include "storage/disk/spool.h"

#include <errno.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "storage/disk/internal.h"

/* Each holds a block of memory and a descriptor. */
#define MOST_SPOOLS 64

struct block {
    struct chore chore;
    struct spool *spool;
    size_t length;
    char bytes[BODY_BLOCK];
};

struct spool {
    struct disk *disk;
    struct body_name name;

    /* Its owner's. */
    struct write *write; /* Its record has the length that there is room for. */
    struct provenance provenance;
    struct block *filling;
    uint64_t queued;

    /* The writer's. */
    struct chore ending;
    struct blocks blocks;
    struct buf checksums;
};

/* NULL once it has been evicted, purged or failed. Under the lock. */
static struct item *item_of(const struct spool *spool)
{
    return catalog_find(&spool->disk->catalog, spool->name.id, spool->name.serial);
}

static bool is_being_spooled(const struct disk *disk, uint64_t id)
{
    const struct item *item = catalog_first(&disk->catalog, id);

    while (item != NULL && item->state != ITEM_SPOOLING)
        item = catalog_next(&disk->catalog, item);
    return item != NULL;
}

static bool reserve(struct disk *disk, struct write *write, struct provenance provenance)
{
    store_lock(disk->store);
    write->entry->asked_us = provenance.asked_us;

    bool reserved = disk->spool_count < MOST_SPOOLS && !is_being_spooled(disk, write->record.id) &&
                    store_may_list(disk->store, write->entry, provenance) &&
                    backlog_accepts(disk, 0) && item_admit(disk, write, clock_steady_us()) != NULL;

    disk->spool_count += reserved;
    store_unlock(disk->store);
    return reserved;
}

struct spool *spool_open(struct store *store, struct entry *entry, struct provenance provenance)
{
    struct disk *disk = store->disk;
    uint64_t length = entry_length(entry) != LENGTH_UNKNOWN ? entry_length(entry) : 0;

    if (disk == NULL || length > disk->settings.largest_body)
        return NULL;

    struct write *write = disk_prepare(disk, entry);

    if (write == NULL)
        return NULL;
    write->record.body_length = length;
    if (!reserve(disk, write, provenance)) {
        disk_forgo(write);
        return NULL;
    }
    struct spool *spool = xmalloc(sizeof *spool);

    write->record.file_seed = write->record.serial;
    *spool = (struct spool){
        .disk = disk,
        .name = {write->record.id, write->record.serial},
        .write = write,
        .provenance = provenance,
        .blocks = {.fd = -1, .seed = write->record.file_seed},
    };
    return spool;
}

static bool is_wanted(const struct spool *spool)
{
    store_lock(spool->disk->store);
    bool wanted = item_of(spool) != NULL;
    store_unlock(spool->disk->store);
    return wanted;
}

static void fail(const struct spool *spool, int error)
{
    store_lock(spool->disk->store);
    struct item *item = item_of(spool);

    backlog_note_failure(spool->disk, error);
    if (item != NULL)
        item_remove(spool->disk, item);
    store_unlock(spool->disk->store);
}

static bool open_file(struct spool *spool)
{
    if (spool->blocks.fd < 0)
        spool->blocks.fd = folder_create_body(spool->disk->folder, spool->name);
    return spool->blocks.fd >= 0;
}

static void run_append(struct chore *chore)
{
    struct block *block = CONTAINER_OF(chore, struct block, chore);
    struct spool *spool = block->spool;
    struct str bytes = {block->bytes, block->length};

    if (is_wanted(spool) &&
        !(open_file(spool) && blocks_append(&spool->blocks, bytes, &spool->checksums)))
        fail(spool, errno);
    free(block);
    store_lock(spool->disk->store);
    backlog_subtract(spool->disk, BODY_BLOCK);
    store_unlock(spool->disk->store);
}

static void run_ending(struct chore *chore)
{
    struct spool *spool = CONTAINER_OF(chore, struct spool, ending);

    if (is_wanted(spool) && !(open_file(spool) && blocks_finish(&spool->blocks, &spool->checksums)))
        fail(spool, errno);
    if (spool->blocks.fd >= 0) {
        file_body_vouch(spool->disk, &spool->blocks);
        close(spool->blocks.fd);
    }
    buf_free(&spool->checksums);
    free(spool);
}

/* A body of unknown length has to win its room block by block. */
static bool make_room(struct spool *spool, struct item *item, uint64_t length)
{
    struct disk *disk = spool->disk;
    uint64_t now = ranking_time(disk, clock_steady_us());

    if (length <= spool->write->record.body_length) {
        ranking_stamp(&disk->ranking, &item->rank, now);
        return true;
    }
    spool->write->record.body_length = length;
    ranking_remove(&disk->ranking, &item->rank);
    return length <= disk->settings.largest_body &&
           ranking_admit(&disk->ranking, &item->rank, write_size_on_disk(spool->write), now);
}

static bool queue_block(struct spool *spool)
{
    struct disk *disk = spool->disk;

    spool->queued += spool->filling->length;
    store_lock(disk->store);
    struct item *item = item_of(spool);
    bool queued =
        item != NULL && backlog_accepts(disk, BODY_BLOCK) && make_room(spool, item, spool->queued);

    if (queued) {
        backlog_add(disk, BODY_BLOCK);
        crew_add(disk->writer, &spool->filling->chore, run_append);
        spool->filling = NULL;
        tidy_if_due(disk);
    } else if (item != NULL) {
        item_remove(disk, item);
    }
    store_unlock(disk->store);
    return queued;
}

bool spool_would_queue(const struct spool *spool, size_t count)
{
    return (spool->filling != NULL ? spool->filling->length : 0) + count >= BODY_BLOCK;
}

bool spool_write(struct spool *spool, struct str bytes)
{
    while (bytes.len > 0) {
        if (spool->filling == NULL) {
            spool->filling = xmalloc(sizeof *spool->filling);
            spool->filling->spool = spool;
            spool->filling->length = 0;
        }
        struct block *block = spool->filling;
        size_t count = MIN(bytes.len, BODY_BLOCK - block->length);

        memcpy(block->bytes + block->length, bytes.ptr, count);
        block->length += count;
        bytes = str_skip(bytes, count);
        if (block->length == BODY_BLOCK && !queue_block(spool))
            return false;
    }
    return true;
}

/* Under the lock. The spool is the writer's from here on. */
static void hand_over(struct spool *spool)
{
    struct disk *disk = spool->disk;

    disk->spool_count--;
    free(spool->filling);
    crew_add(disk->writer, &spool->ending, run_ending);
}

void spool_abandon(struct spool *spool)
{
    if (spool == NULL)
        return;

    struct disk *disk = spool->disk;

    disk_forgo(spool->write);
    store_lock(disk->store);
    struct item *item = item_of(spool);

    if (item != NULL)
        item_remove(disk, item);
    hand_over(spool);
    store_unlock(disk->store);
}

bool spool_finish(struct spool *spool, int64_t now_us)
{
    struct disk *disk = spool->disk;
    struct write *write = spool->write;

    if (spool->filling != NULL)
        (void)queue_block(spool);
    store_lock(disk->store);
    struct item *item = item_of(spool);
    bool kept = item != NULL && store_may_list(disk->store, write->entry, spool->provenance);

    if (kept) {
        store_make_way(disk->store, write->entry, NULL);
        ranking_inherit_uses(&item->rank, &write->entry->rank);
        ranking_stamp(&disk->ranking, &item->rank, ranking_time(disk, now_us));
        item_list(disk, item, ITEM_QUEUED);
        hand_over(spool);
        writer_add(disk, write);
    }
    store_unlock(disk->store);
    if (!kept)
        spool_abandon(spool);
    return kept;
}
