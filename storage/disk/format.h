/* storage/disk/format.h - the bytes of cards and records, as docs/disk.md describes them. Pure. */
#pragma once

#include "base/buf.h"

#define FORMAT_VERSION 1
#define CLASS_COUNT 41U
#define CARD_SIZE ((size_t)64)
#define LARGEST_INLINE_BODY (128 * KIB)

/* From 256 bytes to 256 KiB, in four steps to each doubling. */
static inline size_t class_slot_size(unsigned class)
{
    return (size_t)(4 + class % 4) << (6 + class / 4);
}

/* The smallest class that holds so much, or CLASS_COUNT if none does. */
unsigned class_for(uint64_t record_size);

/* What start-up needs to know of a record. */
struct card {
    uint64_t id;
    uint64_t serial; /* Never 0, and higher for a later record. */
    uint64_t size;   /* On disk, all told. */
    uint64_t last_use_us;
    double threshold_at_use;
    uint32_t uses;
    uint16_t tag; /* Tells the records of one id apart. */
    bool has_file;
    bool placed;
};

enum card_state {
    CARD_BLANK,
    CARD_VALID,
    CARD_DAMAGED,
};

/* Appends CARD_SIZE bytes: a blank card for NULL. */
void card_encode(const struct card *card, struct buf *out);
enum card_state card_decode(struct str bytes, struct card *card);
uint16_t card_tag(struct str key, struct str variant);

struct record {
    uint64_t id;
    uint64_t serial;
    uint64_t body_length;
    uint64_t file_seed; /* Of the checksums in its body's file; 0 if the body is inline. */
    struct str key;
    struct str variant;
    struct str head;
    struct str body;
};

/* Without the body. */
uint64_t record_size(const struct record *record);
/* Fills an empty buffer. */
void record_encode(const struct record *record, struct buf *out);
/* Yields views into `slot`, which may go on beyond the record. False if it is damaged. */
bool record_decode(struct str slot, struct record *record);
