#include "placement/algorithms/knapsack.h"

#include <stdbool.h>

#include "base/hash.h"
#include "base/macros.h"

enum {
    CORE_SIDE = 12, /* The exact search takes this many offers from each side of the margin. */
    MOST_STEPS = 600,
};

/* Branch and bound over the core, which is sorted. Sets of its offers are bit masks. */
struct search {
    const struct offer *core;
    size_t count;
    size_t steps;
    double best_value;
    uint32_t best_set;
};

static bool is_denser(const struct offer *a, const struct offer *b)
{
    return a->density != b->density ? a->density > b->density : a->object < b->object;
}

static void exchange(struct offer *a, struct offer *b)
{
    struct offer first = *a;

    *a = *b;
    *b = first;
}

/* Moves as many of the densest offers as fit in `room` to the front, and the next after them.
 * Returns how many fit, and takes their sizes off the room. */
static size_t split_at_margin(struct offer *offers, size_t count, uint64_t *room)
{
    size_t low = 0;
    size_t high = count;

    while (low < high) {
        exchange(&offers[low + hash_mix(low + high) % (high - low)], &offers[high - 1]);

        const struct offer pivot = offers[high - 1];
        uint64_t left = *room;
        bool fits = true;
        size_t middle = low;

        for (size_t i = low; i < high - 1; i++) {
            if (is_denser(&offers[i], &pivot)) {
                fits &= offers[i].size <= left;
                left -= offers[i].size;
                exchange(&offers[i], &offers[middle++]);
            }
        }
        exchange(&offers[middle], &offers[high - 1]);
        if (fits && pivot.size <= left) {
            *room = left - pivot.size;
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Sorts the densest few to the front. */
static void bring_densest_forward(struct offer *offers, size_t count, size_t few)
{
    for (size_t i = 1; i < count; i++) {
        size_t at = MIN(i, few - 1);

        if (at < i && !is_denser(&offers[i], &offers[at]))
            continue;
        exchange(&offers[i], &offers[at]);
        for (; at > 0 && is_denser(&offers[at], &offers[at - 1]); at--)
            exchange(&offers[at], &offers[at - 1]);
    }
}

/* Sorts the least dense few to the back. */
static void send_thinnest_back(struct offer *offers, size_t count, size_t few)
{
    for (size_t i = count; i-- > 0;) {
        size_t at = MAX(i, count - few);

        if (at > i && !is_denser(&offers[at], &offers[i]))
            continue;
        exchange(&offers[i], &offers[at]);
        for (; at + 1 < count && is_denser(&offers[at + 1], &offers[at]); at++)
            exchange(&offers[at], &offers[at + 1]);
    }
}

/* What the offers from `next` on could add if they could be cut. */
static double most_to_gain(const struct search *search, size_t next, uint64_t room)
{
    double value = 0;

    for (; next < search->count && room > 0; next++) {
        uint64_t bytes = MIN(room, search->core[next].size);

        value += search->core[next].density * (double)bytes;
        room -= bytes;
    }
    return value;
}

static void branch(struct search *search, size_t next, uint64_t room, double value, uint32_t set)
{
    if (value > search->best_value) {
        search->best_value = value;
        search->best_set = set;
    }
    for (; next < search->count && search->steps < MOST_STEPS; next++) {
        const struct offer *offer = &search->core[next];

        if (offer->size > room)
            continue;
        search->steps++;
        if (value + most_to_gain(search, next, room) <= search->best_value)
            return;
        branch(search, next + 1, room - offer->size, value + offer->density * (double)offer->size,
               set | UINT32_C(1) << next);
    }
}

struct packing knapsack_pack(struct offer *offers, size_t count, uint64_t capacity)
{
    uint64_t room = capacity;
    size_t margin = split_at_margin(offers, count, &room);

    if (margin == count)
        return (struct packing){.count = count};

    size_t first = margin - MIN(margin, CORE_SIDE);
    size_t end = MIN(count, margin + CORE_SIDE);
    struct search search = {.core = &offers[first], .count = end - first};
    struct packing packing = {.count = first, .price = offers[margin].density};

    send_thinnest_back(offers, margin, margin - first);
    bring_densest_forward(&offers[margin], count - margin, end - margin);
    for (size_t i = first; i < margin; i++)
        room += offers[i].size;
    branch(&search, 0, room, 0, 0);
    packing.steps = search.steps;
    /* Offers beyond the core take what room it leaves. */
    for (size_t i = first; i < count && room > 0; i++) {
        if (i < end ? search.best_set >> (i - first) & 1 : offers[i].size <= room) {
            room -= offers[i].size;
            exchange(&offers[i], &offers[packing.count++]);
        }
    }
    return packing;
}
