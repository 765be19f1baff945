/* replay/spool.h - a sequence of requests too long for memory. All but the newest lie in a file
 * without a name, in $TMPDIR or else /var/tmp. Zeroed, it is empty. One thread adds; once it has
 * stopped, any number may read at once. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

#define SPOOL_HELD_REQUESTS ((size_t)65536) /* No more than this many need no file. */

struct trace_request {
    int64_t time_ms; /* In a trace, never before that of the request before it. */
    uint32_t client;
    uint32_t object;
    uint64_t logged_size; /* What this line logged if it was a 200; 0 if that is not known. */
};

struct spool {
    struct trace_request *held; /* The newest. */
    size_t held_count;
    uint64_t filed_count;
    int fd; /* Open if filed_count is not 0. */
};

void spool_free(struct spool *spool);

/* Fails if the file cannot be made or its disk is full; the spool is then as it was. */
bool spool_add(struct spool *spool, struct trace_request request, struct error *err);

/* Copies out `count` requests from number `first` on, all of which exist. Ends the process if the
 * disk fails, as it would if memory did. */
void spool_read(const struct spool *spool, uint64_t first, size_t count, struct trace_request *out);
