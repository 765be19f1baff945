/* placement/algorithms/circulation.h - the cheapest circulation in a network, by the network
 * simplex method. Vertex 0 is the hub: whatever reaches another vertex may return there for
 * nothing. Pure. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define ARC_UNBOUNDED INT64_MAX
/* The magnitudes of all costs together, and the capacities out of the hub, stay below this. */
#define NETWORK_MAX_SUM 0x1p61

enum {
    HUB = 0
};

struct arc {
    uint32_t from;
    uint32_t to;
    int64_t capacity;
    int64_t cost;
    int64_t flow;
};

/* Zeroed, it is empty. Every cycle passes through the hub. */
struct network {
    struct arc *arcs;
    size_t count;
    size_t room;
};

void network_free(struct network *network);
/* Returns the arc's number. */
size_t network_add(struct network *network, uint32_t from, uint32_t to, int64_t capacity,
                   int64_t cost);
/* Sets each arc's flow, and appends the arcs back to the hub. Call once. */
void network_circulate(struct network *network, uint32_t vertex_count);
