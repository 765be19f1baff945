#include "storage/disk/format.h"

#include "base/hash.h"
#include "base/wire.h"

#define CHECKSUM_SIZE sizeof(uint64_t)
/* A checksum, four numbers, and the lengths of four strings. */
#define RECORD_FRAME (CHECKSUM_SIZE + 4 * sizeof(uint64_t) + 4 * sizeof(uint32_t))

static const char blank_card[CARD_SIZE];

unsigned class_for(uint64_t record_size)
{
    unsigned class = 0;

    while (class < CLASS_COUNT && class_slot_size(class) < record_size)
        class += 1;
    return class;
}

/* Appends the checksum of what `out` holds from `start` on. */
static void put_checksum(struct buf *out, size_t start)
{
    wire_put_u64(out, hash_str(str_skip(buf_str(out), start)));
}

/* Reads the checksum of what has been read of `all`. */
static bool checksum_holds(struct wire_reader *in, struct str all)
{
    uint64_t expected = hash_str(str_first(all, all.len - in->rest.len));

    return wire_get_u64(in) == expected && !in->failed;
}

void card_encode(const struct card *card, struct buf *out)
{
    size_t start = out->len;
    uint64_t threshold;

    if (card == NULL) {
        buf_add(out, blank_card, CARD_SIZE);
        return;
    }
    memcpy(&threshold, &card->threshold_at_use, sizeof threshold);
    wire_put_u64(out, card->id);
    wire_put_u64(out, card->serial);
    wire_put_u64(out, card->size);
    wire_put_u64(out, card->last_use_us);
    wire_put_u64(out, threshold);
    wire_put_u32(out, card->uses);
    wire_put_u16(out, card->tag);
    wire_put_u8(out, card->has_file);
    wire_put_u8(out, card->placed);
    wire_put_u64(out, 0);
    put_checksum(out, start);
}

enum card_state card_decode(struct str bytes, struct card *card)
{
    struct wire_reader in = {.rest = bytes};

    if (str_equal(bytes, (struct str){blank_card, CARD_SIZE}))
        return CARD_BLANK;
    card->id = wire_get_u64(&in);
    card->serial = wire_get_u64(&in);
    card->size = wire_get_u64(&in);
    card->last_use_us = wire_get_u64(&in);

    uint64_t threshold = wire_get_u64(&in);

    memcpy(&card->threshold_at_use, &threshold, sizeof threshold);
    card->uses = wire_get_u32(&in);
    card->tag = wire_get_u16(&in);
    card->has_file = wire_get_u8(&in) != 0;
    card->placed = wire_get_u8(&in) != 0;
    (void)wire_get_u64(&in);
    return checksum_holds(&in, bytes) ? CARD_VALID : CARD_DAMAGED;
}

uint16_t card_tag(struct str key, struct str variant)
{
    return (uint16_t)hash_pair(hash_str(key), hash_str(variant));
}

uint64_t record_size(const struct record *record)
{
    return RECORD_FRAME + record->key.len + record->variant.len + record->head.len;
}

void record_encode(const struct record *record, struct buf *out)
{
    wire_put_u64(out, record->id);
    wire_put_u64(out, record->serial);
    wire_put_u64(out, record->body_length);
    wire_put_u64(out, record->file_seed);
    wire_put_str(out, record->key);
    wire_put_str(out, record->variant);
    wire_put_str(out, record->head);
    wire_put_str(out, record->body);
    put_checksum(out, 0);
}

bool record_decode(struct str slot, struct record *record)
{
    struct wire_reader in = {.rest = slot};

    record->id = wire_get_u64(&in);
    record->serial = wire_get_u64(&in);
    record->body_length = wire_get_u64(&in);
    record->file_seed = wire_get_u64(&in);
    record->key = wire_get_str(&in);
    record->variant = wire_get_str(&in);
    record->head = wire_get_str(&in);
    record->body = wire_get_str(&in);
    return checksum_holds(&in, slot);
}
