/* placement/algorithms/knapsack.h - fills one cache, in time linear in the number of offers. The
 * choice is exact among the offers nearest the margin, and by value per byte elsewhere. Pure. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct offer {
    double density; /* Value per byte, above 0. */
    uint64_t size;
    uint32_t object; /* The lowest wins a tie. */
};

struct packing {
    size_t count;
    double price; /* The density at the margin; 0 if everything fits. */
    size_t steps; /* Of the exact search, for those who count their work. */
};

/* Moves the chosen offers to the front. */
struct packing knapsack_pack(struct offer *offers, size_t count, uint64_t capacity);
