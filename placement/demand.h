/* placement/demand.h - the requests that one node has seen, by object, as a prediction: the
 * running epoch counts in full, and an epoch i back weighs damping^(i-1).
 * Memory is bounded: when full, the table forgets what is asked for least. One thread at a time. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct demand_table; /* Owned by its opener. */

struct demand {
    double own;           /* Requests of this node's clients. */
    double peers;         /* Requests that peers sent here. */
    double peer_distance; /* The sum of the distances that those came. */
};

/* What a node tells the planner of one object. */
struct demand_item {
    uint64_t id;
    uint64_t size;  /* The room that a copy takes. */
    float requests; /* Of its own clients, damped. */
};

/* The most memory that the table takes for each of `max_objects`. */
#define DEMAND_BYTES_PER_OBJECT 56

/* How many of an object's requests to expect again. Most objects asked for once are never asked
 * for again, so the first request counts for little. */
double demand_expected(double requests);

/* `max_objects` is taken to be at least 1 and at most 2^31; `damping` is from 0 to 1. */
struct demand_table *demand_open(size_t max_objects, double damping);
void demand_close(struct demand_table *table);

/* `size` is the latest known; 0 leaves it as it was. `requests` may be 0, to give only the size. */
void demand_count(struct demand_table *table, uint64_t id, uint64_t size, uint32_t requests);
void demand_count_peer(struct demand_table *table, uint64_t id, double distance);
/* Zeros for an object that the table does not know. */
struct demand demand_of(const struct demand_table *table, uint64_t id);

/* Ends the running epoch. Returns, for the caller to free, the `max_items` objects of known size
 * that this node's clients want most, in no order. Demands within 0.4% count as equal. */
struct demand_item *demand_end_epoch(struct demand_table *table, size_t max_items, size_t *count);
