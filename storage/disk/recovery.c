/* Rebuilds the catalog and the ranking from the cards alone. Records are checked when read. */
#include <inttypes.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "storage/disk/internal.h"

#define CARDS_AT_ONCE 1024U

struct recovery {
    struct disk *disk;
    uint64_t lost_cards;
    uint64_t latest_use_us;
};

static uint32_t count_slots(const struct disk *disk, enum slot_file file, unsigned class)
{
    uint64_t count = folder_slot_count(disk->folder, file, class);

    return (uint32_t)MIN(count, MOST_SLOTS);
}

/* A crash may leave two cards of one variant. Returns whether this one is the later. */
static bool settle_rivalry(struct disk *disk, const struct card *card)
{
    struct item *rival = catalog_first(&disk->catalog, card->id);

    while (rival != NULL && rival->tag != card->tag)
        rival = catalog_next(&disk->catalog, rival);
    if (rival == NULL)
        return true;
    if (rival->serial >= card->serial)
        return false;
    item_remove(disk, rival);
    return true;
}

static void restore(struct recovery *recovery, uint32_t slot, const struct card *card)
{
    struct disk *disk = recovery->disk;
    struct item model = {
        .id = card->id, .serial = card->serial, .tag = card->tag, .has_file = card->has_file};

    catalog_hold(&disk->catalog, slot);

    struct item *item = catalog_add(&disk->catalog, slot, &model);

    item->rank.last_use = card->last_use_us;
    item->rank.threshold_at_use = card->threshold_at_use;
    ranking_add_uses(&item->rank, card->uses);
    ranking_restore(&disk->ranking, &item->rank, card->size, card->placed);
    item_list(disk, item, ITEM_WRITTEN);
    disk->next_serial = MAX(disk->next_serial, card->serial + 1);
    recovery->latest_use_us = MAX(recovery->latest_use_us, card->last_use_us);
}

static void take_card(struct recovery *recovery, uint32_t slot, struct str bytes)
{
    struct card card;

    switch (card_decode(bytes, &card)) {
    case CARD_BLANK:
        break;
    case CARD_DAMAGED:
        recovery->lost_cards++;
        catalog_mark(&recovery->disk->catalog, slot);
        break;
    case CARD_VALID:
        if (settle_rivalry(recovery->disk, &card))
            restore(recovery, slot, &card);
        else
            writer_clear(recovery->disk, slot, (struct body_name){0});
        break;
    }
}

static void read_cards(struct recovery *recovery, unsigned class)
{
    struct disk *disk = recovery->disk;
    uint32_t count = count_slots(disk, FILE_OF_CARDS, class);
    uint32_t records = count_slots(disk, FILE_OF_RECORDS, class);
    char *bytes = xmalloc(CARDS_AT_ONCE * CARD_SIZE);

    /* One record without a card is what a crash in mid-write leaves. */
    if (records > count + 1 || count == 0)
        recovery->lost_cards += records - count;
    catalog_extend(&disk->catalog, class, MAX(count, records));
    for (uint32_t first = 0; first < count; first += CARDS_AT_ONCE) {
        ssize_t length = folder_read(disk->folder, FILE_OF_CARDS, slot_at(class, first), bytes,
                                     CARDS_AT_ONCE * CARD_SIZE);
        struct str cards = {bytes, (size_t)MAX(length, 0)};

        for (uint32_t i = 0; i < MIN(CARDS_AT_ONCE, count - first); i++)
            take_card(recovery, slot_at(class, first + i),
                      str_first(str_skip(cards, i * CARD_SIZE), CARD_SIZE));
    }
    free(bytes);
}

void recover_catalog(struct disk *disk)
{
    /* Serials start from the time, so that none is that of a file which lost its card. */
    uint64_t now_us = (uint64_t)clock_wall_ms() * 1000;
    struct recovery recovery = {.disk = disk, .latest_use_us = now_us};
    size_t expected = 0;

    for (unsigned i = 0; i < CLASS_COUNT; i++)
        expected += count_slots(disk, FILE_OF_CARDS, i);
    catalog_init(&disk->catalog, expected, disk->store->settings.salt);
    disk->next_serial = MAX(now_us, 1);
    for (unsigned i = 0; i < CLASS_COUNT; i++)
        read_cards(&recovery, i);
    disk->first_serial = disk->next_serial;
    disk->clock_offset_us = (int64_t)recovery.latest_use_us - clock_steady_us();
    disk->stats.damaged = recovery.lost_cards;
    if (recovery.lost_cards > 0)
        log_warning("the index in %s is damaged; entries lost: %" PRIu64 ", kept: %" PRIu64,
                    folder_path(disk->folder), recovery.lost_cards, disk->stats.entries);
}
