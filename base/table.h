/* base/table.h - a hash table from 64-bit keys to pointers. It owns no value.
 * Zeroed, it is empty. Several threads may read while none writes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct table_slot {
    uint64_t key;
    void *value; /* NULL in a free slot. */
};

struct table {
    struct table_slot *slots;
    size_t capacity; /* 0 or a power of two. */
    size_t count;
    uint64_t salt; /* Set it to a secret while empty if outsiders choose the keys. */
};

/* The most bytes of slots that an item takes in a growing table. */
#define TABLE_BYTES_PER_ITEM (sizeof(struct table_slot) * 8 / 3)

void table_free(struct table *table);
void *table_get(const struct table *table, uint64_t key);
/* `value` is not NULL. Returns the value that it replaces, or NULL. */
void *table_put(struct table *table, uint64_t key, void *value);
/* Returns the value that was there, or NULL. */
void *table_remove(struct table *table, uint64_t key);
/* Start with *cursor at 0; NULL ends the walk. A change meanwhile may skip or repeat items. */
void *table_next(const struct table *table, size_t *cursor);
