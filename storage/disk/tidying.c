/* Keeps the files of slots dense: moves their last records into holes, and cuts off their ends. */
#include <errno.h>

#include "base/alloc.h"
#include "storage/disk/internal.h"

/* Holes may take this part of the capacity. Tidying then halves them. */
#define HOLES_DIVISOR 32
/* Writes get their turn after so many moves. */
#define MOVES_AT_ONCE 2048

struct move {
    uint32_t from;
    uint32_t to; /* Held. */
    uint64_t serial;
    bool written;
};

static uint64_t tolerated_holes(const struct disk *disk)
{
    return disk->ranking.settings.capacity / HOLES_DIVISOR;
}

/* False if the class has no holes. */
static bool plan_move(struct disk *disk, unsigned class, struct move *move)
{
    struct catalog *catalog = &disk->catalog;
    uint32_t extent = catalog_cut(catalog, class);

    if (extent == catalog->shelves[class].used)
        return false;
    move->from = slot_at(class, extent - 1);
    move->to = catalog_free_slot(catalog, class);

    const struct item *item = catalog_at(catalog, move->from);

    move->serial = item->serial;
    move->written = item->state == ITEM_WRITTEN;
    catalog_hold(catalog, move->to);
    return true;
}

/* A damaged record is copied as it is, and found out when it is read. */
static int copy_record(struct folder *folder, const struct move *move)
{
    size_t size = class_slot_size(slot_class(move->from));
    char *bytes = xmalloc(size);
    ssize_t length = folder_read(folder, FILE_OF_RECORDS, move->from, bytes, size);
    bool copied = length >= 0 && folder_write(folder, FILE_OF_RECORDS, move->to,
                                              (struct str){bytes, (size_t)length});
    int error = copied ? 0 : errno;

    free(bytes);
    return error;
}

static void move_item(struct disk *disk, const struct move *move, int error)
{
    struct item *item = catalog_at(&disk->catalog, move->from);
    bool still_there = item != NULL && item->serial == move->serial;

    if (still_there && error == 0) {
        ranking_move(&disk->ranking, &item->rank,
                     &catalog_add(&disk->catalog, move->to, item)->rank);
        (void)catalog_remove(&disk->catalog, item);
        return;
    }
    catalog_let_go(&disk->catalog, move->to);
    if (error != 0)
        backlog_note_failure(disk, error);
    if (still_there)
        item_remove(disk, item);
}

static bool move_last_record(struct disk *disk, unsigned class)
{
    struct move move;

    store_lock(disk->store);
    bool planned = plan_move(disk, class, &move);
    store_unlock(disk->store);
    if (!planned)
        return false;

    int error = move.written ? copy_record(disk->folder, &move) : 0;

    store_lock(disk->store);
    move_item(disk, &move, error);
    store_unlock(disk->store);
    (void)writer_put_cards(disk, move.to, 1);
    (void)writer_put_cards(disk, move.from, 1);
    return true;
}

/* Returns how many records it moved. */
static size_t tidy_class(struct disk *disk, unsigned class, size_t most_moves)
{
    size_t moves = 0;

    while (moves < most_moves && move_last_record(disk, class))
        moves++;
    store_lock(disk->store);
    uint32_t extent = catalog_cut(&disk->catalog, class);
    store_unlock(disk->store);

    if (!folder_cut(disk->folder, class, extent)) {
        int error = errno;

        store_lock(disk->store);
        backlog_note_failure(disk, error);
        store_unlock(disk->store);
    }
    return moves;
}

static void run_tidying(struct chore *chore)
{
    struct disk *disk = CONTAINER_OF(chore, struct disk, tidying);
    size_t moves = 0;

    store_lock(disk->store);
    while (moves < MOVES_AT_ONCE && disk->catalog.hole_bytes > tolerated_holes(disk) / 2) {
        unsigned class = catalog_emptiest_class(&disk->catalog);

        store_unlock(disk->store);
        moves += 1 + tidy_class(disk, class, MOVES_AT_ONCE - moves);
        store_lock(disk->store);
    }
    disk->tidying_due = false;
    tidy_if_due(disk);
    store_unlock(disk->store);
}

void tidy_if_due(struct disk *disk)
{
    if (disk->tidying_due || disk->closing || disk->catalog.hole_bytes <= tolerated_holes(disk))
        return;
    disk->tidying_due = true;
    crew_add(disk->writer, &disk->tidying, run_tidying);
}
