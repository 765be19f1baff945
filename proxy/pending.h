/* proxy/pending.h - a look-up that has to wait, for the disk or for another's fetch, and that
 * waits only so long. It lives inside its owner, on one worker. */
#pragma once

#include "proxy/worker.h"

struct pending {
    /* All of it is its own. */
    struct worker *worker;
    struct task task;
    struct timer *patience; /* NULL unless it waits. */
    struct claim_waiter waiter;
    struct store_load *load;
    bool timed_out;
    void (*over)(void *context);
    void *context;
};

/* `over` is called when a wait has ended, in time or not, and then calls pending_end(). */
void pending_init(struct pending *pending, struct worker *worker, void (*over)(void *context),
                  void *context);

/* False, with no wait, if the disk has nothing of the id. */
bool pending_load(struct pending *pending, uint64_t id, int64_t patience_ms);
/* As claims_join(). */
enum claim_result pending_claim(struct pending *pending, uint64_t key, struct claim **won,
                                int64_t patience_ms);

/* Returns a reference to what came, or NULL. `query` chooses among what the disk had; it may be
 * NULL to give up. Harmless if it does not wait. */
struct entry *pending_end(struct pending *pending, const struct store_query *query);

static inline bool pending_waits(const struct pending *pending)
{
    return pending->patience != NULL;
}

/* Of the last wait. */
static inline bool pending_timed_out(const struct pending *pending)
{
    return pending->timed_out;
}
