#include "proxy/pending.h"

#include "base/clock.h"
#include "base/loop.h"

static void on_news(struct task *task)
{
    struct pending *pending = CONTAINER_OF(task, struct pending, task);

    pending->over(pending->context);
}

static void on_timeout(void *context)
{
    struct pending *pending = context;

    pending->timed_out = true;
    pending->over(pending->context);
}

void pending_init(struct pending *pending, struct worker *worker, void (*over)(void *context),
                  void *context)
{
    *pending = (struct pending){.worker = worker, .over = over, .context = context};
    task_init(&pending->task, worker->mailbox, on_news);
}

static void start_waiting(struct pending *pending, int64_t patience_ms)
{
    pending->timed_out = false;
    pending->patience = timer_open(&pending->worker->loop, on_timeout, pending);
    timer_start(pending->patience, patience_ms);
}

bool pending_load(struct pending *pending, uint64_t id, int64_t patience_ms)
{
    pending->load = store_load_start(pending->worker->commons->store, id, &pending->task);
    if (pending->load != NULL)
        start_waiting(pending, patience_ms);
    return pending->load != NULL;
}

enum claim_result pending_claim(struct pending *pending, uint64_t key, struct claim **won,
                                int64_t patience_ms)
{
    enum claim_result result = claims_join(pending->worker->commons->claims, key, won,
                                           &pending->waiter, &pending->task, clock_steady_ms());

    if (result == CLAIM_WAITING) {
        start_waiting(pending, patience_ms);
        worker_count(pending->worker, COUNT_SHARED_WAITS, 1);
    }
    return result;
}

struct entry *pending_end(struct pending *pending, const struct store_query *query)
{
    if (!pending_waits(pending))
        return NULL;

    struct entry *found =
        pending->load != NULL
            ? store_load_finish(pending->load, query)
            : claims_stop_waiting(pending->worker->commons->claims, &pending->waiter);

    pending->load = NULL;
    task_cancel(&pending->task);
    timer_close(pending->patience);
    pending->patience = NULL;
    return found;
}
