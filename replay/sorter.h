/* replay/sorter.h - puts any number of requests in order of time, in little memory: it spools them
 * in sorted runs and merges those. Requests of one log that share a time keep their order; among
 * logs, the one that starts earliest goes first. Zeroed, it is empty. One thread at a time. */
#pragma once

#include <stdbool.h>

#include "base/heap.h"
#include "replay/spool.h"

struct sorter {
    struct spool spool;
    struct trace_request *pending; /* Not yet in a run. */
    size_t pending_count;
    struct sorter_run *runs;
    size_t run_count;
    size_t run_capacity;
    size_t runs_of_ended_logs;
    struct heap by_next_time;
};

void sorter_free(struct sorter *sorter);

/* Both fail as spool_add() does. `identity` orders logs that start at the same time, so that the
 * order in which they were named does not. */
bool sorter_add(struct sorter *sorter, struct trace_request request, struct error *err);
bool sorter_end_log(struct sorter *sorter, uint64_t identity, struct error *err);

/* Call once, after the last log has ended. Then sorter_next() is true until all are taken. */
void sorter_start_merge(struct sorter *sorter);
bool sorter_next(struct sorter *sorter, struct trace_request *request);
