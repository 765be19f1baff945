/* storage/disk/catalog.h - what the disk holds, and in which slots. No I/O. One thread at a time.
 * It has an item for every object on disk, so each byte here counts a million times. */
#pragma once

#include "storage/disk/format.h"
#include "storage/ranking.h"

/* A slot is named by its class and its number in that class. */
#define SLOT_NUMBER_BITS 26
#define MOST_SLOTS (UINT32_C(1) << SLOT_NUMBER_BITS)
#define NO_SLOT UINT32_MAX
/* The slots whose cards share a page of their file. */
#define PAGE_SLOTS 64U

static inline uint32_t slot_at(unsigned class, uint32_t number)
{
    return class << SLOT_NUMBER_BITS | number;
}

static inline unsigned slot_class(uint32_t slot)
{
    return slot >> SLOT_NUMBER_BITS;
}

static inline uint32_t slot_number(uint32_t slot)
{
    return slot % MOST_SLOTS;
}

enum item_state {
    ITEM_NONE,
    ITEM_SPOOLING, /* Its body is arriving. It holds room, and nobody can find it. */
    ITEM_QUEUED,
    ITEM_WRITTEN,
};

struct item {
    struct rank rank;
    uint64_t id;
    uint64_t serial;
    uint32_t next; /* The catalog's own. */
    uint16_t tag;
    uint8_t state;
    bool has_file;
};

struct page;

/* The slots of one class. */
struct shelf {
    struct page **pages;
    uint64_t *taken; /* A word for each page. */
    bool *marked;    /* One for each page. */
    size_t page_count;
    size_t pages_capacity;
    size_t taken_capacity;
    size_t marked_capacity;
    size_t first_open_page; /* None before it has a free slot. */
    uint32_t used;
    uint32_t extent; /* How many slots its files may reach over. */
};

struct catalog {
    struct shelf shelves[CLASS_COUNT];
    uint32_t *buckets;
    size_t bucket_count;
    size_t bucket_capacity;
    size_t bucket_mask;
    size_t count;
    uint64_t salt;
    uint64_t hole_bytes; /* Of the free slots within the extents. */
};

/* `salt` keeps outsiders from choosing keys that collide. */
void catalog_init(struct catalog *catalog, size_t expected_count, uint64_t salt);
void catalog_free(struct catalog *catalog);

/* The lowest free slot of a class, or NO_SLOT. */
uint32_t catalog_free_slot(struct catalog *catalog, unsigned class);
/* A slot that is held has no item, and is not free. */
void catalog_hold(struct catalog *catalog, uint32_t slot);
void catalog_let_go(struct catalog *catalog, uint32_t slot);
/* Copies the item, but for its rank, into a held slot, where it stays until it is removed. */
struct item *catalog_add(struct catalog *catalog, uint32_t slot, const struct item *item);
/* Returns the slot, which is now free. */
uint32_t catalog_remove(struct catalog *catalog, struct item *item);

/* These return NULL if there is none. */
struct item *catalog_at(const struct catalog *catalog, uint32_t slot);
struct item *catalog_first(const struct catalog *catalog, uint64_t id);
struct item *catalog_next(const struct catalog *catalog, const struct item *item);
struct item *catalog_find(const struct catalog *catalog, uint64_t id, uint64_t serial);
uint32_t catalog_slot_of(const struct catalog *catalog, const struct item *item);
void catalog_each(const struct catalog *catalog, void (*visit)(void *context, struct item *item),
                  void *context);
/* The same for one page. Start with *cursor at 0; false means that none was left. */
bool catalog_visit_next_page(const struct catalog *catalog, uint64_t *cursor,
                             void (*visit)(void *context, struct item *item), void *context);

/* Notes that the slot's card is out of date. */
void catalog_mark(struct catalog *catalog, uint32_t slot);
/* Unmarks the first marked page at or after the slot `from`. Returns its first slot, or NO_SLOT. */
uint32_t catalog_take_marked(struct catalog *catalog, uint32_t from);

/* Notes that the files of a class reach over so many slots at least. */
void catalog_extend(struct catalog *catalog, unsigned class, uint32_t extent);
/* Gives up the free slots at the end of a class, and returns its new extent. */
uint32_t catalog_cut(struct catalog *catalog, unsigned class);
/* The class whose holes take the most room. */
unsigned catalog_emptiest_class(const struct catalog *catalog);
