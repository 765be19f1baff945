/* replay/trace.h - the cacheable requests of a log, with clients and objects numbered in the order
 * in which they appear. Zeroed, it is empty. Once it is built, any thread may read it. */
#pragma once

#include "base/buf.h"
#include "base/table.h"
#include "replay/log_reader.h"

#define TRACE_MAX_REQUESTS UINT64_C(200000000)

struct trace_request {
    int64_t time_ms; /* Never before that of the request before it. */
    uint32_t client;
    uint32_t object;
};

struct trace_item {
    uint64_t hash; /* Of the name: the same in every log and on every machine. */
    uint64_t size; /* Of an object: the largest logged, as a 304 or a broken transfer logs less. */
    uint32_t number;
    struct str name; /* As logged; any bytes. */
    char name_bytes[];
};

struct trace_items {
    struct trace_item **at; /* By number. */
    size_t count;
    size_t capacity;
    struct table by_hash;
};

struct trace {
    struct trace_request *requests; /* In the log's order. */
    size_t request_count;
    size_t request_capacity;
    struct trace_items clients;
    struct trace_items objects;
    uint64_t distinct_bytes; /* The sum of the objects' sizes. */
    struct log_tally tally;
    struct buf scratch;
};

void trace_free(struct trace *trace);

/* Copies what it needs. The trace holds fewer than TRACE_MAX_REQUESTS. */
void trace_add(struct trace *trace, const struct log_entry *entry);

/* Adds a log's requests, and stops reading once the trace holds `limit`. */
bool trace_read(struct trace *trace, const char *path, uint64_t limit, struct error *err);
