#include "replay/sorter.h"

#include <string.h>

#include "base/alloc.h"

#define RUN_REQUESTS ((size_t)65536)
#define WINDOW_REQUESTS ((size_t)256)

struct sorter_run {
    struct heap_node node; /* Its key is the time of the next request. */
    int64_t log_start_ms;
    uint64_t log_identity;
    uint64_t first; /* In the spool, like `next` and `end`. */
    uint64_t next;
    uint64_t end;
    /* Only while the merge is inside the run, which in a log is true of few at once. */
    struct trace_request *window;
};

void sorter_free(struct sorter *sorter)
{
    for (size_t i = 0; i < sorter->run_count; i++)
        free(sorter->runs[i].window);
    free(sorter->runs);
    free(sorter->pending);
    spool_free(&sorter->spool);
    heap_free(&sorter->by_next_time);
    *sorter = (struct sorter){0};
}

/* Merges the sorted requests before `middle` with those from it on. */
static void merge_halves(struct trace_request *requests, size_t middle, size_t count,
                         struct trace_request *spare)
{
    if (requests[middle - 1].time_ms <= requests[middle].time_ms)
        return;
    memcpy(spare, requests, middle * sizeof *spare);
    for (size_t left = 0, right = middle, out = 0; left < middle; out++) {
        if (right < count && requests[right].time_ms < spare[left].time_ms)
            requests[out] = requests[right++];
        else
            requests[out] = spare[left++];
    }
}

/* Unlike qsort(), it is stable, and costs next to nothing if they are in order. */
static void sort_by_time(struct trace_request *requests, size_t count)
{
    struct trace_request *spare = xreallocarray(NULL, count, sizeof *spare);

    for (size_t width = 1; width < count; width *= 2) {
        for (size_t first = 0; first + width < count; first += 2 * width)
            merge_halves(requests + first, width, MIN(2 * width, count - first), spare);
    }
    free(spare);
}

static bool end_run(struct sorter *sorter, struct error *err)
{
    uint64_t first = sorter->spool.filed_count + sorter->spool.held_count;
    size_t count = sorter->pending_count;

    if (count == 0)
        return true;
    sort_by_time(sorter->pending, count);
    for (size_t i = 0; i < count; i++) {
        if (!spool_add(&sorter->spool, sorter->pending[i], err))
            return false;
    }
    sorter->pending_count = 0;
    sorter->runs =
        xgrow(sorter->runs, &sorter->run_capacity, sorter->run_count + 1, sizeof *sorter->runs);
    sorter->runs[sorter->run_count++] = (struct sorter_run){
        .node.key = (double)sorter->pending[0].time_ms,
        .first = first,
        .next = first,
        .end = first + count,
    };
    return true;
}

bool sorter_add(struct sorter *sorter, struct trace_request request, struct error *err)
{
    if (sorter->pending == NULL)
        sorter->pending = xreallocarray(NULL, RUN_REQUESTS, sizeof request);
    if (sorter->pending_count == RUN_REQUESTS && !end_run(sorter, err))
        return false;
    sorter->pending[sorter->pending_count++] = request;
    return true;
}

bool sorter_end_log(struct sorter *sorter, uint64_t identity, struct error *err)
{
    int64_t start_ms = INT64_MAX;

    if (!end_run(sorter, err))
        return false;
    for (size_t i = sorter->runs_of_ended_logs; i < sorter->run_count; i++)
        start_ms = MIN(start_ms, (int64_t)sorter->runs[i].node.key);
    for (size_t i = sorter->runs_of_ended_logs; i < sorter->run_count; i++) {
        sorter->runs[i].log_start_ms = start_ms;
        sorter->runs[i].log_identity = identity;
    }
    sorter->runs_of_ended_logs = sorter->run_count;
    return true;
}

static int compare_precedence(const void *left, const void *right)
{
    const struct sorter_run *a = left;
    const struct sorter_run *b = right;

    if (a->log_start_ms != b->log_start_ms)
        return a->log_start_ms < b->log_start_ms ? -1 : 1;
    if (a->log_identity != b->log_identity)
        return a->log_identity < b->log_identity ? -1 : 1;
    return (a->first > b->first) - (a->first < b->first);
}

void sorter_start_merge(struct sorter *sorter)
{
    if (sorter->run_count > 1)
        qsort(sorter->runs, sorter->run_count, sizeof *sorter->runs, compare_precedence);
    for (size_t i = 0; i < sorter->run_count; i++) {
        sorter->runs[i].node.tiebreak = i;
        heap_push(&sorter->by_next_time, &sorter->runs[i].node);
    }
}

static struct trace_request *next_in_window(const struct sorter_run *run)
{
    return &run->window[(run->next - run->first) % WINDOW_REQUESTS];
}

static void fill_window(const struct sorter *sorter, struct sorter_run *run)
{
    spool_read(&sorter->spool, run->next, (size_t)MIN(WINDOW_REQUESTS, run->end - run->next),
               run->window);
}

bool sorter_next(struct sorter *sorter, struct trace_request *request)
{
    struct heap_node *node = heap_peek(&sorter->by_next_time);

    if (node == NULL)
        return false;

    struct sorter_run *run = CONTAINER_OF(node, struct sorter_run, node);

    if (run->window == NULL) {
        run->window = xreallocarray(NULL, WINDOW_REQUESTS, sizeof *request);
        fill_window(sorter, run);
    }
    *request = *next_in_window(run);
    if (++run->next == run->end) {
        heap_remove(&sorter->by_next_time, node);
        free(run->window);
        run->window = NULL;
        return true;
    }
    if (next_in_window(run) == run->window)
        fill_window(sorter, run);
    node->key = (double)next_in_window(run)->time_ms;
    heap_update(&sorter->by_next_time, node);
    return true;
}
