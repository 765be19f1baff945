#include "storage/disk/catalog.h"

#include "base/alloc.h"
#include "base/hash.h"

/* It fills one of the allocator's sizes exactly. A byte more would cost a fifth more. */
struct page {
    struct item items[PAGE_SLOTS];
};

_Static_assert(sizeof(struct page) <= 5 * KIB, "the memory for each object on disk is documented");

void catalog_init(struct catalog *catalog, size_t expected_count, uint64_t salt)
{
    *catalog = (struct catalog){.salt = salt, .bucket_count = MAX(expected_count, 1)};
    while (catalog->bucket_mask < catalog->bucket_count - 1)
        catalog->bucket_mask = catalog->bucket_mask * 2 + 1;
    catalog->buckets =
        xgrow(NULL, &catalog->bucket_capacity, catalog->bucket_count, sizeof(uint32_t));
    for (size_t i = 0; i < catalog->bucket_count; i++)
        catalog->buckets[i] = NO_SLOT;
}

void catalog_free(struct catalog *catalog)
{
    for (struct shelf *shelf = catalog->shelves; shelf < catalog->shelves + CLASS_COUNT; shelf++) {
        for (size_t i = 0; i < shelf->page_count; i++)
            free(shelf->pages[i]);
        free(shelf->pages);
        free(shelf->taken);
        free(shelf->marked);
    }
    free(catalog->buckets);
}

static uint64_t bytes_of_slots(unsigned class, uint64_t count)
{
    return count * (class_slot_size(class) + CARD_SIZE);
}

static uint64_t bit_of(uint32_t slot)
{
    return UINT64_C(1) << slot_number(slot) % PAGE_SLOTS;
}

static size_t page_number(uint32_t slot)
{
    return slot_number(slot) / PAGE_SLOTS;
}

static struct item *place_of(const struct catalog *catalog, uint32_t slot)
{
    return &catalog->shelves[slot_class(slot)].pages[page_number(slot)]->items[slot % PAGE_SLOTS];
}

uint32_t catalog_free_slot(struct catalog *catalog, unsigned class)
{
    struct shelf *shelf = &catalog->shelves[class];
    size_t page = shelf->first_open_page;

    while (page < shelf->page_count && shelf->taken[page] == UINT64_MAX)
        page++;
    shelf->first_open_page = page;

    size_t number = page * PAGE_SLOTS;

    if (page < shelf->page_count)
        number += (size_t)__builtin_ctzll(~shelf->taken[page]);
    return number < MOST_SLOTS ? slot_at(class, (uint32_t)number) : NO_SLOT;
}

static void add_page(struct shelf *shelf)
{
    size_t count = shelf->page_count + 1;

    shelf->pages = xgrow(shelf->pages, &shelf->pages_capacity, count, sizeof(struct page *));
    shelf->taken = xgrow(shelf->taken, &shelf->taken_capacity, count, sizeof(uint64_t));
    shelf->marked = xgrow(shelf->marked, &shelf->marked_capacity, count, sizeof(bool));
    shelf->pages[shelf->page_count] = xcalloc(1, sizeof(struct page));
    shelf->taken[shelf->page_count] = 0;
    shelf->marked[shelf->page_count] = false;
    shelf->page_count = count;
}

void catalog_extend(struct catalog *catalog, unsigned class, uint32_t extent)
{
    struct shelf *shelf = &catalog->shelves[class];

    if (extent <= shelf->extent)
        return;
    catalog->hole_bytes += bytes_of_slots(class, extent - shelf->extent);
    shelf->extent = extent;
    while (shelf->page_count * PAGE_SLOTS < extent)
        add_page(shelf);
}

void catalog_hold(struct catalog *catalog, uint32_t slot)
{
    struct shelf *shelf = &catalog->shelves[slot_class(slot)];

    catalog_extend(catalog, slot_class(slot), slot_number(slot) + 1);
    shelf->taken[page_number(slot)] |= bit_of(slot);
    shelf->used++;
    catalog->hole_bytes -= bytes_of_slots(slot_class(slot), 1);
}

void catalog_let_go(struct catalog *catalog, uint32_t slot)
{
    struct shelf *shelf = &catalog->shelves[slot_class(slot)];

    shelf->taken[page_number(slot)] &= ~bit_of(slot);
    shelf->used--;
    shelf->first_open_page = MIN(shelf->first_open_page, page_number(slot));
    catalog->hole_bytes += bytes_of_slots(slot_class(slot), 1);
}

uint32_t catalog_cut(struct catalog *catalog, unsigned class)
{
    struct shelf *shelf = &catalog->shelves[class];
    uint32_t extent = 0;

    while (shelf->page_count > 0 && shelf->taken[shelf->page_count - 1] == 0)
        free(shelf->pages[--shelf->page_count]);
    if (shelf->page_count > 0)
        extent = (uint32_t)shelf->page_count * PAGE_SLOTS -
                 (uint32_t)__builtin_clzll(shelf->taken[shelf->page_count - 1]);
    catalog->hole_bytes -= bytes_of_slots(class, shelf->extent - extent);
    shelf->extent = extent;
    return extent;
}

unsigned catalog_emptiest_class(const struct catalog *catalog)
{
    unsigned emptiest = 0;
    uint64_t most = 0;

    for (unsigned i = 0; i < CLASS_COUNT; i++) {
        uint64_t holes = bytes_of_slots(i, catalog->shelves[i].extent - catalog->shelves[i].used);

        if (holes > most) {
            most = holes;
            emptiest = i;
        }
    }
    return emptiest;
}

/* Linear hashing: the table grows by one bucket at a time, so it never stalls. A bucket that does
 * not exist yet is still a part of the one half a table below. */
static uint32_t *bucket_of(const struct catalog *catalog, uint64_t id)
{
    size_t bucket = hash_mix(id ^ catalog->salt) & catalog->bucket_mask;

    return &catalog->buckets[bucket < catalog->bucket_count ? bucket
                                                            : bucket & catalog->bucket_mask / 2];
}

static void chain(struct catalog *catalog, uint32_t slot)
{
    struct item *item = place_of(catalog, slot);
    uint32_t *bucket = bucket_of(catalog, item->id);

    item->next = *bucket;
    *bucket = slot;
}

static void add_bucket(struct catalog *catalog)
{
    size_t added = catalog->bucket_count++;

    if (added > catalog->bucket_mask)
        catalog->bucket_mask = catalog->bucket_mask * 2 + 1;
    catalog->buckets =
        xgrow(catalog->buckets, &catalog->bucket_capacity, added + 1, sizeof(uint32_t));

    size_t split = added & catalog->bucket_mask / 2;
    uint32_t slot = catalog->buckets[split];

    catalog->buckets[split] = NO_SLOT;
    catalog->buckets[added] = NO_SLOT;
    while (slot != NO_SLOT) {
        uint32_t next = place_of(catalog, slot)->next;

        chain(catalog, slot);
        slot = next;
    }
}

struct item *catalog_add(struct catalog *catalog, uint32_t slot, const struct item *item)
{
    struct item *place = place_of(catalog, slot);

    *place = *item;
    place->rank = (struct rank){0};
    chain(catalog, slot);
    if (++catalog->count > catalog->bucket_count)
        add_bucket(catalog);
    return place;
}

static uint32_t *link_to(const struct catalog *catalog, const struct item *item)
{
    uint32_t *link = bucket_of(catalog, item->id);

    while (place_of(catalog, *link) != item)
        link = &place_of(catalog, *link)->next;
    return link;
}

uint32_t catalog_remove(struct catalog *catalog, struct item *item)
{
    uint32_t *link = link_to(catalog, item);
    uint32_t slot = *link;

    *link = item->next;
    item->state = ITEM_NONE;
    catalog->count--;
    catalog_let_go(catalog, slot);
    return slot;
}

uint32_t catalog_slot_of(const struct catalog *catalog, const struct item *item)
{
    return *link_to(catalog, item);
}

struct item *catalog_at(const struct catalog *catalog, uint32_t slot)
{
    if (slot_number(slot) >= catalog->shelves[slot_class(slot)].extent)
        return NULL;

    struct item *item = place_of(catalog, slot);

    return item->state != ITEM_NONE ? item : NULL;
}

static struct item *search(const struct catalog *catalog, uint32_t slot, uint64_t id)
{
    while (slot != NO_SLOT) {
        struct item *item = place_of(catalog, slot);

        if (item->id == id)
            return item;
        slot = item->next;
    }
    return NULL;
}

struct item *catalog_first(const struct catalog *catalog, uint64_t id)
{
    return search(catalog, *bucket_of(catalog, id), id);
}

struct item *catalog_next(const struct catalog *catalog, const struct item *item)
{
    return search(catalog, item->next, item->id);
}

struct item *catalog_find(const struct catalog *catalog, uint64_t id, uint64_t serial)
{
    struct item *item = catalog_first(catalog, id);

    while (item != NULL && item->serial != serial)
        item = catalog_next(catalog, item);
    return item;
}

/* The cursor counts shelves in its upper half, and a shelf's pages in its lower. */
bool catalog_visit_next_page(const struct catalog *catalog, uint64_t *cursor,
                             void (*visit)(void *context, struct item *item), void *context)
{
    for (uint64_t i = *cursor >> 32; i < CLASS_COUNT; *cursor = ++i << 32) {
        const struct shelf *shelf = &catalog->shelves[i];
        uint32_t page = (uint32_t)*cursor;

        if (page >= shelf->page_count)
            continue;

        struct item *items = shelf->pages[page]->items;

        for (struct item *item = items; item < items + PAGE_SLOTS; item++) {
            if (item->state != ITEM_NONE)
                visit(context, item);
        }
        ++*cursor;
        return true;
    }
    return false;
}

void catalog_each(const struct catalog *catalog, void (*visit)(void *context, struct item *item),
                  void *context)
{
    uint64_t cursor = 0;

    while (catalog_visit_next_page(catalog, &cursor, visit, context))
        continue;
}

void catalog_mark(struct catalog *catalog, uint32_t slot)
{
    struct shelf *shelf = &catalog->shelves[slot_class(slot)];

    if (page_number(slot) < shelf->page_count)
        shelf->marked[page_number(slot)] = true;
}

uint32_t catalog_take_marked(struct catalog *catalog, uint32_t from)
{
    size_t page = page_number(from);

    for (unsigned i = slot_class(from); i < CLASS_COUNT; i++, page = 0) {
        struct shelf *shelf = &catalog->shelves[i];

        for (; page < shelf->page_count; page++) {
            if (shelf->marked[page]) {
                shelf->marked[page] = false;
                return slot_at(i, (uint32_t)page * PAGE_SLOTS);
            }
        }
    }
    return NO_SLOT;
}
