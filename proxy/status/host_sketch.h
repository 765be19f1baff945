/* proxy/status/host_sketch.h - the busiest hosts of one worker, by requests and by bytes, in fixed
 * memory. Owned by its opener. That worker counts; any thread may read, and holds it up only for
 * as long as a copy takes. */
#pragma once

#include "proxy/status/traffic.h"

#define HOST_NAME_ROOM 255 /* A longer name is cut. */

struct host_sketch;

/* Exact since the host last entered the sketch, and so never too high. */
struct host_counts {
    uint64_t requests; /* Tunnels included, like the next. */
    uint64_t bytes;
    uint64_t hits;
    uint64_t hit_bytes;
    uint64_t tunnels;
    uint64_t tunnel_bytes;
};

struct host_record {
    struct host_counts counts;
    uint8_t name_length;
    char name[HOST_NAME_ROOM]; /* In lower case. */
};

enum host_order {
    HOSTS_BY_REQUESTS,
    HOSTS_BY_BYTES,
};

/* Zeroed, it is empty. Its owner frees the records. */
struct host_list {
    struct host_record *records;
    size_t count;
    size_t room;
};

struct host_sketch *host_sketch_open(uint64_t salt);
void host_sketch_close(struct host_sketch *sketch);

/* Counts only what an origin, a copy or a tunnel served. */
void host_sketch_count(struct host_sketch *sketch, struct str host, enum outcome outcome,
                       uint64_t bytes);
/* Adds its counts to the list's, which keeps one record for each host. */
void host_sketch_read(struct host_sketch *sketch, struct host_list *list);
/* The busiest first. */
void host_list_sort(struct host_list *list, enum host_order order);

static inline struct str host_record_name(const struct host_record *record)
{
    return (struct str){record->name, record->name_length};
}
