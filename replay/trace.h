/* replay/trace.h - requests in order of time, with their clients and objects numbered from 0.
 * Memory grows with clients and objects only: the requests are spooled. Zeroed, it is empty.
 * One thread builds it; after that any number may read it at once, each with its own cursor. */
#pragma once

#include "base/table.h"
#include "replay/logs/log_reader.h"
#include "replay/spool.h"

#define TRACE_MAX_REQUESTS UINT64_C(4000000000) /* So every number fits in 32 bits. */
#define TRACE_BATCH ((size_t)2048)

struct trace_item {
    uint64_t hash; /* Of the name: the same in every log and on every machine. */
    uint64_t size; /* Of an object: the largest logged, as a 304 or a broken transfer logs less. */
    uint32_t number;
    struct str name; /* As logged; any bytes. Empty in a generated workload. */
    char name_bytes[];
};

struct trace_items {
    struct trace_item **at; /* By number. */
    size_t count;
    size_t capacity;
    struct table by_hash;
};

struct trace {
    struct spool requests; /* Read them through a cursor. */
    size_t request_count;
    int64_t first_time_ms;
    int64_t last_time_ms;
    struct trace_items clients;
    struct trace_items objects;
    uint64_t distinct_bytes; /* The sum of the objects' sizes. */
    struct log_tally tally;
};

void trace_free(struct trace *trace);

/* Fills an empty trace with the first `limit` cacheable requests of logs, merged by time. Clients
 * and objects are numbered as they first appear. `paths` ends in NULL; "-" is standard input. */
bool trace_read(struct trace *trace, char *const *paths, uint64_t limit, struct error *err);
/* The same for a command: logs warnings about skipped lines, and fails if there is no request. */
bool trace_load(struct trace *trace, char *const *paths, uint64_t limit, struct error *err);

/* For generated workloads. Both return the next number; the hash follows from it. */
uint32_t trace_add_client(struct trace *trace);
uint32_t trace_add_object(struct trace *trace, uint64_t size);
/* Its client and object exist. A time before the last one is raised to it. Fails if the disk is
 * full or the trace holds TRACE_MAX_REQUESTS. */
bool trace_add_request(struct trace *trace, struct trace_request request, struct error *err);

/* Returns the item of that name, which is added with size 0 if it is new. Copies the name. */
struct trace_item *trace_items_intern(struct trace_items *items, struct str name);
/* Takes over an item and gives it the next number. It cannot be found by its name. */
void trace_items_adopt(struct trace_items *items, struct trace_item *item);

/* Needs no freeing:
 *
 *     struct trace_cursor cursor = {.trace = trace};
 *     for (size_t count; (count = trace_next_batch(&cursor)) > 0;)
 *         ... cursor.batch[0] to cursor.batch[count - 1] ... */
struct trace_cursor {
    const struct trace *trace;
    size_t next; /* The number of the request that starts the next batch. May be set, to seek. */
    struct trace_request batch[TRACE_BATCH];
};

/* Fills cursor->batch and returns how many it holds: 0 at the end. */
size_t trace_next_batch(struct trace_cursor *cursor);
