/* storage/disk/internal.h - what the files of the disk tier share. */
#pragma once

#include "storage/disk/blocks.h"
#include "storage/disk/catalog.h"
#include "storage/disk/crew.h"
#include "storage/disk/disk.h"
#include "storage/disk/folder.h"
#include "storage/internal.h"

#define RECENT_WRITES 8192
#define CHECKED_FILES 65536

/* How the writer is getting on. */
struct backlog {
    uint64_t bytes;
    struct task **paused; /* The producers that wait for it. */
    size_t paused_count;
    size_t paused_capacity;
    bool hung;
    /* Each lasts until the word that it is over. Whichever comes first gives the one warning. */
    bool failing;
    bool short_of_space;
    int64_t failed_ms;
};

struct disk {
    struct store *store;
    struct disk_settings settings;
    struct folder *folder;
    struct crew *writer;
    struct crew *readers;
    struct upkeep *upkeep;
    int64_t clock_offset_us; /* From the steady clock to that of the ranking, which lasts. */
    uint64_t first_serial;   /* Of this run. */
    atomic_bool closing;
    /* By seed: the fingerprints of files that were found sound. */
    _Atomic uint64_t checked[CHECKED_FILES];

    /* Under the store's lock. */
    struct catalog catalog;
    struct ranking ranking;
    struct backlog backlog;
    struct disk_stats stats;
    uint64_t next_serial;
    int64_t asked_us[RECENT_WRITES]; /* By serial. */
    size_t spool_count;
    struct chore tidying;
    bool tidying_due;
};

struct write {
    struct chore chore;
    struct disk *disk;
    struct entry *entry; /* Has no body if that was spooled. */
    struct buf head;
    struct record record;
    unsigned class;
    bool has_file;
    uint64_t inherited; /* The serial of a replaced record whose file may be of this body, or 0. */
    uint64_t weight;    /* In the backlog. */
};

static inline uint64_t ranking_time(const struct disk *disk, int64_t steady_us)
{
    return (uint64_t)(steady_us + disk->clock_offset_us);
}

static inline struct item *item_of_rank(struct rank *rank)
{
    return CONTAINER_OF(rank, struct item, rank);
}

/* items.c: who comes and goes. Under the lock. */
void items_open_ranking(struct disk *disk);
/* What the ranking may fill when the folder may take `limit`. */
uint64_t items_capacity(uint64_t limit);
/* Makes room for a write and gives it a serial and a slot. NULL if it is not worth the room. */
struct item *item_admit(struct disk *disk, struct write *write, int64_t now_us);
/* Lets the item be found. */
void item_list(struct disk *disk, struct item *item, enum item_state state);
void item_remove(struct disk *disk, struct item *item);
void item_remove_damaged(struct disk *disk, struct item *item);
struct card item_card(const struct item *item);

/* writer.c. Under the lock: */
uint64_t write_size_on_disk(const struct write *write);
void writer_add(struct disk *disk, struct write *write);
/* Has the slot's card written anew, and `file` deleted. Either may be missing: NO_SLOT, serial 0.
 */
void writer_clear(struct disk *disk, uint32_t slot, struct body_name file);
/* On the writer's thread, not under the lock. Writes the cards of slots as the catalog has them. */
bool writer_put_cards(struct disk *disk, uint32_t first_slot, uint32_t count);

/* backlog.c. Under the lock. */
/* Whether a write of so many bytes of memory should be tried. Counts those that should not. */
bool backlog_accepts(struct disk *disk, uint64_t bytes);
void backlog_add(struct disk *disk, uint64_t bytes);
void backlog_subtract(struct disk *disk, uint64_t bytes);
void backlog_note_success(struct disk *disk);
void backlog_note_failure(struct disk *disk, int error);
void backlog_check_progress(struct disk *disk, int64_t now_ms);

/* recovery.c: fills the catalog from the cards, before any other thread calls. */
void recover_catalog(struct disk *disk);

/* tidying.c. Under the lock: has the holes in the files closed, if there are too many. */
void tidy_if_due(struct disk *disk);

/* upkeep.c. Not under the lock. */
struct upkeep *upkeep_open(struct disk *disk);
void upkeep_start(struct upkeep *upkeep);
/* Waits for the writer, and has it save the ranks. */
void upkeep_close(struct upkeep *upkeep);

/* file_body.c. Not under the lock. */
/* On a reader's thread. NULL on failure; then *damaged tells whether the fault is the file's. */
struct body *file_body_open(struct disk *disk, const struct record *record, bool *damaged);
/* Spares the next to open it from reading it all. */
void file_body_vouch(struct disk *disk, const struct blocks *blocks);
