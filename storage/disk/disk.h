/* storage/disk/disk.h - the disk tier, as the rest of the store sees it.
 *
 * Its catalog changes at once, under the store's lock, and one thread then brings the files into
 * line, in order. An entry in memory and the item of the same serial are *twins*.
 * Every call is made under the store's lock, unless it says otherwise, and none blocks then. */
#pragma once

#include "storage/store.h"

struct disk;
struct write; /* An entry on its way to the disk. */

/* Not under the lock. They block. */
struct disk *disk_open(struct store *store, const struct disk_settings *settings,
                       struct error *err);
void disk_close(struct disk *disk);
void disk_start_upkeep(struct disk *disk);
void disk_flush(struct disk *disk);

/* Need no lock. */
uint64_t disk_limit(const struct disk *disk);
/* NULL if the disk takes no such entry. Hand the result to disk_admit() or disk_forgo(). */
struct write *disk_prepare(struct disk *disk, struct entry *entry);
/* Accepts NULL. */
void disk_forgo(struct write *write);

/* Whether the disk has a copy of the newcomer's variant that was asked for later. */
bool disk_has_newer(const struct disk *disk, const struct entry *newcomer);
/* Removes what the newcomer replaces, and the oldest variants if there are too many. `write` is
 * the newcomer's, or NULL. */
void disk_make_way(struct disk *disk, struct entry *newcomer, struct write *write);
/* Takes the write. If the entry is worth the room, gives it a twin. */
void disk_admit(struct disk *disk, struct write *write, int64_t now_us);
void disk_remove_twin(struct disk *disk, const struct entry *entry);
void disk_purge(struct disk *disk, uint64_t id);

/* What the disk has of an entry. */
struct twin {
    bool exists;
    bool written;
    uint64_t size;
};

/* Also tells the twin of the entry's last use, and of `uses` that the host hears of otherwise. */
struct twin disk_update_twin(struct disk *disk, const struct entry *entry, uint32_t uses);
/* For an entry that is not in memory. `uses` are yet to be reported. */
void disk_use_twin(struct disk *disk, const struct entry *entry, uint32_t uses, int64_t now_us);

bool disk_has(const struct disk *disk, uint64_t id);
struct disk_stats disk_read_stats(const struct disk *disk);
/* One step, from *page on. Returns whether more remain. */
bool disk_review(struct disk *disk, uint64_t *page);
void disk_list_ids(const struct disk *disk, void (*each)(void *context, uint64_t id),
                   void *context);
/* Tells the host of the uses that it has not heard of. */
void disk_report_uses(struct disk *disk);
