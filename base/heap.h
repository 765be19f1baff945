/* base/heap.h - a min-heap whose nodes live inside the items, so any item can be moved or
 * removed. It owns no item. Zeroed, it is empty. One thread at a time. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct heap_node {
    double key;
    uint64_t tiebreak; /* Among equal keys, the lowest comes first. */
    size_t position;   /* The heap's own. */
};

struct heap {
    struct heap_node **nodes;
    size_t count;
    size_t capacity;
};

void heap_free(struct heap *heap);
void heap_push(struct heap *heap, struct heap_node *node);
/* Both return NULL when the heap is empty. */
struct heap_node *heap_peek(const struct heap *heap);
struct heap_node *heap_pop(struct heap *heap);
void heap_remove(struct heap *heap, struct heap_node *node);
/* Call after changing a member's key or tiebreak. */
void heap_update(struct heap *heap, struct heap_node *node);
