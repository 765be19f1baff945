/* proxy/worker.h - one thread's loop, and the tools that live on it.
 * Owned by its opener. Once it runs, only its own thread may use it. */
#pragma once

#include "proxy/commons.h"
#include "proxy/fetch/fetcher.h"
#include "proxy/status/counters.h"

/* Work that no client's connection owns, and that must end when the worker does. */
struct job {
    struct list link;
    void (*abort)(struct job *job); /* Calls job_end(). */
};

struct worker {
    const struct commons *commons;
    size_t number; /* As a reader of the store. */
    uv_loop_t loop;
    struct mailbox *mailbox;
    struct resolver *resolver;
    struct fetcher *fetcher;
    struct authenticator *authenticator;
    struct splicer *splicer; /* NULL where bytes have to be copied. */
    struct list jobs;
    struct buf scratch; /* Not to be kept across a call. */
    struct counters counters;
    struct host_sketch *hosts;
};

/* On failure returns NULL and says why. */
struct worker *worker_open(const struct commons *commons, size_t number, struct error *err);
/* After a reload: brings up to date the tools that have copies of settings. */
void worker_follow_settings(struct worker *worker);
/* Aborts its jobs, closes its tools and lets the loop finish. Not from inside the loop. */
void worker_finish(struct worker *worker);
/* Once it has finished, and nobody reads its counters. */
void worker_free(struct worker *worker);

void job_begin(struct worker *worker, struct job *job, void (*abort)(struct job *job));
void job_end(struct job *job);

static inline void worker_count(struct worker *worker, enum counter counter, uint64_t amount)
{
    counter_add(&worker->counters.plain[counter], amount);
}
