/* placement/demand.h - the requests that one node has seen, by object, as a prediction: the
 * running epoch counts in full, and an epoch i back weighs damping^(i-1). That is what it reports.
 * For its own use it takes the mean of that and of a count that fades ten times as slowly.
 * Memory is bounded: when full, the table forgets what is asked for least. One thread at a time. */
#pragma once

#include "base/buf.h"

struct demand_table; /* Owned by its opener. */

struct demand {
    double own;           /* Requests of this node's clients. */
    double peers;         /* Requests that peers sent here. */
    double peer_distance; /* The sum of the distances that those came. */
    double evidence;      /* The requests that all this rests on, undamped. */
};

/* What a node tells the planner of one object. */
struct demand_item {
    uint64_t id;
    uint64_t size;  /* The room that a copy takes. */
    float requests; /* Of its own clients, damped. */
};

/* The most memory that the table takes for each of `max_objects`. */
#define DEMAND_BYTES_PER_OBJECT 64

/* How many of an object's requests to expect again. Most objects asked for once are never asked
 * for again, so the first request counts for little. */
double demand_expected(double requests);

/* `max_objects` is taken to be at least 1 and at most 2^31; `damping` is from 0 to 1. */
struct demand_table *demand_open(size_t max_objects, double damping);
void demand_close(struct demand_table *table);

/* `size` is the latest known; 0 leaves it as it was. `requests` may be 0, to give only the size of
 * an object that the table knows. */
void demand_count(struct demand_table *table, uint64_t id, uint64_t size, uint32_t requests);
void demand_count_peer(struct demand_table *table, uint64_t id, double distance);
/* Zeros for an object that the table does not know. */
struct demand demand_of(const struct demand_table *table, uint64_t id);

/* Ends the running epoch. Returns, for the caller to free, the `max_items` objects of known size
 * that this node's clients want most, in no order. Demands within 0.4% count as equal, and
 * those under 0.05 requests are left out. */
struct demand_item *demand_end_epoch(struct demand_table *table, size_t max_items, size_t *count);

/* The same in bounded steps, between which the table may change. A step tells whether more remain,
 * and closing returns the items. */
struct demand_ageing;
struct demand_ageing *demand_ageing_open(size_t max_items);
bool demand_ageing_step(struct demand_ageing *ageing, struct demand_table *table);
struct demand_item *demand_ageing_close(struct demand_ageing *ageing, size_t *count);

size_t demand_object_count(const struct demand_table *table);
/* Rises whenever the table changes. */
uint64_t demand_changes(const struct demand_table *table);

/* The table's lasting form is a record of this size for each object. */
#define DEMAND_RECORD_BYTES 48

struct demand_export; /* Owned by its opener. */

/* For the records of the `max_objects` that are wanted most. */
struct demand_export *demand_export_open(size_t max_objects);
void demand_export_close(struct demand_export *export);
/* Does a bounded part of the work, appending to `out`, and tells whether more remains. The table
 * may change between steps. */
bool demand_export_step(struct demand_export *export, const struct demand_table *table,
                        struct buf *out);
/* Takes in records. False, with the table unchanged, if they are malformed. */
bool demand_import(struct demand_table *table, struct str records);
