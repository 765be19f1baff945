/* Open addressing with linear probing. Removal closes the gap, so there are no tombstones. */
#include "base/table.h"

#include "base/alloc.h"
#include "base/hash.h"

#define SMALLEST_CAPACITY 4

void table_free(struct table *table)
{
    free(table->slots);
    *table = (struct table){.salt = table->salt};
}

static size_t home_of(const struct table *table, uint64_t key)
{
    return (size_t)hash_mix(key ^ table->salt) & (table->capacity - 1);
}

/* The slot that holds the key, or the free one where it would go. */
static struct table_slot *slot_for(const struct table *table, uint64_t key)
{
    size_t at = home_of(table, key);

    while (table->slots[at].value != NULL && table->slots[at].key != key)
        at = (at + 1) & (table->capacity - 1);
    return &table->slots[at];
}

static void resize(struct table *table, size_t capacity)
{
    struct table old = *table;

    table->slots = xcalloc(capacity, sizeof *table->slots);
    table->capacity = capacity;
    for (size_t i = 0; i < old.capacity; i++) {
        if (old.slots[i].value != NULL)
            *slot_for(table, old.slots[i].key) = old.slots[i];
    }
    free(old.slots);
}

void *table_get(const struct table *table, uint64_t key)
{
    return table->count > 0 ? slot_for(table, key)->value : NULL;
}

void *table_put(struct table *table, uint64_t key, void *value)
{
    if (table->count >= table->capacity / 4 * 3)
        resize(table, table->capacity > 0 ? table->capacity * 2 : SMALLEST_CAPACITY);

    struct table_slot *slot = slot_for(table, key);
    void *replaced = slot->value;

    *slot = (struct table_slot){key, value};
    if (replaced == NULL)
        table->count++;
    return replaced;
}

/* Moves later items of the same run back, so that each is still found from its home. */
static void close_gap(struct table *table, size_t gap)
{
    size_t mask = table->capacity - 1;

    for (size_t at = (gap + 1) & mask; table->slots[at].value != NULL; at = (at + 1) & mask) {
        size_t from_home = (at - home_of(table, table->slots[at].key)) & mask;

        if (from_home >= ((at - gap) & mask)) {
            table->slots[gap] = table->slots[at];
            gap = at;
        }
    }
    table->slots[gap].value = NULL;
}

void *table_remove(struct table *table, uint64_t key)
{
    if (table->count == 0)
        return NULL;

    struct table_slot *slot = slot_for(table, key);
    void *removed = slot->value;

    if (removed == NULL)
        return NULL;
    close_gap(table, (size_t)(slot - table->slots));
    table->count--;
    if (table->count < table->capacity / 16)
        resize(table, table->capacity / 2);
    return removed;
}

void *table_next(const struct table *table, size_t *cursor)
{
    while (*cursor < table->capacity) {
        void *value = table->slots[(*cursor)++].value;

        if (value != NULL)
            return value;
    }
    return NULL;
}
