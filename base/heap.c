#include "base/heap.h"

#include <stdbool.h>

#include "base/alloc.h"

void heap_free(struct heap *heap)
{
    free(heap->nodes);
    *heap = (struct heap){0};
}

static bool comes_before(const struct heap_node *a, const struct heap_node *b)
{
    return a->key != b->key ? a->key < b->key : a->tiebreak < b->tiebreak;
}

static void place(struct heap *heap, struct heap_node *node, size_t position)
{
    heap->nodes[position] = node;
    node->position = position;
}

void heap_update(struct heap *heap, struct heap_node *node)
{
    size_t at = node->position;

    while (at > 0 && comes_before(node, heap->nodes[(at - 1) / 2])) {
        place(heap, heap->nodes[(at - 1) / 2], at);
        at = (at - 1) / 2;
    }
    for (size_t child = 2 * at + 1; child < heap->count; child = 2 * at + 1) {
        if (child + 1 < heap->count && comes_before(heap->nodes[child + 1], heap->nodes[child]))
            child++;
        if (!comes_before(heap->nodes[child], node))
            break;
        place(heap, heap->nodes[child], at);
        at = child;
    }
    place(heap, node, at);
}

void heap_push(struct heap *heap, struct heap_node *node)
{
    heap->nodes = xgrow(heap->nodes, &heap->capacity, heap->count + 1, sizeof(struct heap_node *));
    node->position = heap->count++;
    heap_update(heap, node);
}

struct heap_node *heap_peek(const struct heap *heap)
{
    return heap->count > 0 ? heap->nodes[0] : NULL;
}

struct heap_node *heap_pop(struct heap *heap)
{
    struct heap_node *first = heap_peek(heap);

    if (first != NULL)
        heap_remove(heap, first);
    return first;
}

void heap_remove(struct heap *heap, struct heap_node *node)
{
    struct heap_node *last = heap->nodes[--heap->count];

    if (last != node) {
        last->position = node->position;
        heap_update(heap, last);
    }
}
