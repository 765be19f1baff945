#include "placement/radix.h"

#include <string.h>

#include "base/alloc.h"

enum {
    KEY_BITS = 64,
    DIGIT_BITS = 11,
    DIGITS = 1 << DIGIT_BITS,
};

/* Stands in for an item, which is moved only once. */
struct ticket {
    uint64_t key;
    size_t index;
};

static size_t digit_of(uint64_t key, unsigned shift)
{
    return (key >> shift) % DIGITS;
}

static void deal(const struct ticket *from, struct ticket *to, size_t count, unsigned shift)
{
    size_t next[DIGITS + 1] = {0};

    for (size_t i = 0; i < count; i++)
        next[digit_of(from[i].key, shift) + 1]++;
    for (size_t digit = 1; digit < DIGITS; digit++)
        next[digit] += next[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[next[digit_of(from[i].key, shift)]++] = from[i];
}

/* Takes the tickets, and returns them in order. */
static struct ticket *sort_tickets(struct ticket *tickets, size_t count)
{
    struct ticket *spare = xreallocarray(NULL, count, sizeof *spare);
    uint64_t differing_bits = 0;

    for (size_t i = 0; i < count; i++)
        differing_bits |= tickets[i].key ^ tickets[0].key;
    for (unsigned shift = 0; shift < KEY_BITS; shift += DIGIT_BITS) {
        struct ticket *dealt = spare;

        if (digit_of(differing_bits, shift) == 0)
            continue;
        deal(tickets, dealt, count, shift);
        spare = tickets;
        tickets = dealt;
    }
    free(spare);
    return tickets;
}

void radix_sort(void *items, size_t count, size_t size, uint64_t (*key_of)(const void *item))
{
    if (count < 2)
        return;

    const char *bytes = items;
    struct ticket *tickets = xreallocarray(NULL, count, sizeof *tickets);

    for (size_t i = 0; i < count; i++)
        tickets[i] = (struct ticket){key_of(bytes + i * size), i};
    tickets = sort_tickets(tickets, count);

    char *sorted = xreallocarray(NULL, count, size);

    for (size_t i = 0; i < count; i++)
        memcpy(sorted + i * size, bytes + tickets[i].index * size, size);
    memcpy(items, sorted, count * size);
    free(sorted);
    free(tickets);
}
