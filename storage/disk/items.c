/* Decides what the disk keeps, and keeps twins in step. All of it runs under the store's lock. */
#include "base/log.h"
#include "storage/disk/internal.h"

/* The folders, and the last block of each file of cards or records. */
#define MOST_OVERHEAD (320 * KIB)

uint64_t items_capacity(uint64_t limit)
{
    return limit - MIN(limit / 4, MOST_OVERHEAD);
}

static void mark(struct disk *disk, const struct item *item)
{
    catalog_mark(&disk->catalog, catalog_slot_of(&disk->catalog, item));
}

/* Hits in memory never reach the disk, where the most popular objects would so rank lowest. */
static void credit(struct disk *disk, struct item *item, const struct entry *entry, uint32_t uses)
{
    uint64_t last_use = ranking_time(disk, (int64_t)entry->rank.last_use);

    if (uses == 0 && last_use <= item->rank.last_use)
        return;
    ranking_add_uses(&item->rank, uses);
    ranking_stamp(&disk->ranking, &item->rank, MAX(last_use, item->rank.last_use));
    mark(disk, item);
}

static struct appraisal on_appraise(void *context, struct rank *rank, uint32_t new_uses)
{
    struct disk *disk = context;
    const struct store_host *host = &disk->store->host;
    struct item *item = item_of_rank(rank);
    struct entry *twin = memory_twin(disk->store, item->id, item->serial);
    uint32_t uses_in_memory = 0;

    if (twin != NULL) {
        uses_in_memory = ranking_take_uses(&twin->rank);
        credit(disk, item, twin, uses_in_memory);
    }
    return host->appraise(host->context, item->id, rank->size, new_uses + uses_in_memory);
}

static void on_evict(void *context, struct rank *rank)
{
    struct disk *disk = context;

    disk->stats.evictions++;
    item_remove(disk, item_of_rank(rank));
}

void items_open_ranking(struct disk *disk)
{
    uint64_t capacity = items_capacity(disk->settings.capacity);

    ranking_init(&disk->ranking,
                 &(struct ranking_settings){
                     .policy = disk->store->settings.policy,
                     .capacity = capacity,
                     .placed_capacity = MIN(disk->settings.placed_capacity, capacity),
                     .context = disk,
                     .appraise = on_appraise,
                     .evict = on_evict,
                 });
}

struct card item_card(const struct item *item)
{
    return (struct card){
        .id = item->id,
        .serial = item->serial,
        .size = item->rank.size,
        .last_use_us = item->rank.last_use,
        .threshold_at_use = item->rank.threshold_at_use,
        .uses = item->rank.uses + item->rank.new_uses,
        .tag = item->tag,
        .has_file = item->has_file,
        .placed = item->rank.section == SECTION_PLACED,
    };
}

void item_list(struct disk *disk, struct item *item, enum item_state state)
{
    item->state = (uint8_t)state;
    disk->stats.entries++;
    disk->store->host.listed(disk->store->host.context, item->id);
}

void item_remove(struct disk *disk, struct item *item)
{
    const struct store_host *host = &disk->store->host;
    struct body_name name = {item->id, item->serial};
    struct body_name file = item->has_file ? name : (struct body_name){0};

    if (item->rank.section != SECTION_NONE)
        ranking_remove(&disk->ranking, &item->rank);
    if (item->state != ITEM_SPOOLING) {
        disk->stats.entries--;
        host->unlisted(host->context, item->id, ranking_take_uses(&item->rank));
    }
    writer_clear(disk, catalog_remove(&disk->catalog, item), file);
    memory_stop_holding(disk->store, name.id, name.serial);
}

void item_remove_damaged(struct disk *disk, struct item *item)
{
    if (disk->stats.damaged++ == 0)
        log_warning("an entry in %s is damaged, and was dropped; any more are only counted",
                    folder_path(disk->folder));
    item_remove(disk, item);
}

static uint16_t tag_of(const struct entry *entry)
{
    return card_tag(entry_label(entry).key, entry_label(entry).variant);
}

struct item *item_admit(struct disk *disk, struct write *write, int64_t now_us)
{
    /* It gets its slot last, so that it can have that of an item which it evicts. */
    struct item newcomer = {
        .id = write->record.id,
        .serial = disk->next_serial,
        .tag = tag_of(write->entry),
        .state = ITEM_SPOOLING,
        .has_file = write->has_file,
    };
    int64_t last_use_us = (int64_t)entry_last_use_us(write->entry);

    ranking_add_uses(&newcomer.rank, write->entry->rank.uses);
    if (catalog_free_slot(&disk->catalog, write->class) == NO_SLOT ||
        !ranking_admit_guest(&disk->ranking, &newcomer.rank, write_size_on_disk(write),
                             ranking_time(disk, now_us),
                             last_use_us != 0 ? ranking_time(disk, last_use_us) : 0))
        return NULL;

    uint32_t slot = catalog_free_slot(&disk->catalog, write->class);

    catalog_hold(&disk->catalog, slot);

    struct item *item = catalog_add(&disk->catalog, slot, &newcomer);

    ranking_move(&disk->ranking, &newcomer.rank, &item->rank);
    write->record.serial = disk->next_serial++;
    disk->asked_us[item->serial % RECENT_WRITES] = write->entry->asked_us;
    return item;
}

void disk_admit(struct disk *disk, struct write *write, int64_t now_us)
{
    struct item *item = NULL;

    if (backlog_accepts(disk, write->weight))
        item = item_admit(disk, write, now_us);
    if (item == NULL) {
        if (write->inherited != 0)
            writer_clear(disk, NO_SLOT, (struct body_name){write->record.id, write->inherited});
        disk_forgo(write);
        return;
    }
    write->entry->serial = item->serial;
    item_list(disk, item, ITEM_QUEUED);
    writer_add(disk, write);
}

static struct item *same_variant(const struct disk *disk, const struct entry *entry)
{
    struct item *item = catalog_first(&disk->catalog, entry->id);

    while (item != NULL && (item->state == ITEM_SPOOLING || item->tag != tag_of(entry)))
        item = catalog_next(&disk->catalog, item);
    return item;
}

bool disk_has_newer(const struct disk *disk, const struct entry *newcomer)
{
    const struct item *item = same_variant(disk, newcomer);

    return item != NULL && item->serial >= disk->first_serial &&
           disk->next_serial - item->serial <= RECENT_WRITES &&
           disk->asked_us[item->serial % RECENT_WRITES] > newcomer->asked_us;
}

/* NULL if there is room for another. */
static struct item *oldest_of_too_many(const struct disk *disk, uint64_t id)
{
    struct item *oldest = NULL;
    size_t count = 0;

    for (struct item *item = catalog_first(&disk->catalog, id); item != NULL;
         item = catalog_next(&disk->catalog, item)) {
        if (item->state == ITEM_SPOOLING)
            continue;
        count++;
        if (oldest == NULL || item->serial < oldest->serial)
            oldest = item;
    }
    return count >= disk->store->settings.max_variants ? oldest : NULL;
}

void disk_make_way(struct disk *disk, struct entry *newcomer, struct write *write)
{
    struct item *old = same_variant(disk, newcomer);

    if (old != NULL) {
        ranking_inherit_uses(&newcomer->rank, &old->rank);
        if (write != NULL && write->has_file && old->has_file) {
            write->inherited = old->serial;
            old->has_file = false;
        }
        item_remove(disk, old);
    }
    while ((old = oldest_of_too_many(disk, newcomer->id)) != NULL)
        item_remove(disk, old);
}

void disk_remove_twin(struct disk *disk, const struct entry *entry)
{
    struct item *item = catalog_find(&disk->catalog, entry->id, entry->serial);

    if (item != NULL)
        item_remove(disk, item);
}

/* The catalog knows no keys, so another key of the same id goes too. */
void disk_purge(struct disk *disk, uint64_t id)
{
    struct item *item;

    while ((item = catalog_first(&disk->catalog, id)) != NULL)
        item_remove(disk, item);
}

struct twin disk_update_twin(struct disk *disk, const struct entry *entry, uint32_t uses)
{
    struct item *item = catalog_find(&disk->catalog, entry->id, entry->serial);

    if (item == NULL)
        return (struct twin){0};
    credit(disk, item, entry, uses);
    return (struct twin){true, item->state == ITEM_WRITTEN, item->rank.size};
}

void disk_use_twin(struct disk *disk, const struct entry *entry, uint32_t uses, int64_t now_us)
{
    struct item *item = catalog_find(&disk->catalog, entry->id, entry->serial);

    if (item == NULL)
        return;
    ranking_stamp(&disk->ranking, &item->rank, ranking_time(disk, now_us));
    item->rank.new_uses += uses;
    mark(disk, item);
}
