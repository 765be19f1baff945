/* proxy/purge/purger_private.h - what the files of a purger share. Nobody else includes it. */
#pragma once

#include <pthread.h>

#include "proxy/purge/purger.h"

struct purger {
    const struct commons *commons;
    struct bans *bans;
    struct worker *worker;
    void (*announced)(void *context, uint64_t id);
    void *listener;

    pthread_mutex_t lock; /* Of the next two. */
    int64_t untold_since_ms;
    struct purge_receipt last;
    _Atomic uint64_t changes; /* To the bans, by this node or for lack of news. */
    _Atomic uint64_t saved_changes;

    struct timer *settling_timer;
    struct purge_receipt probe; /* For all that was purged before the next. */
    int64_t probed_ms;
    int64_t told_before_ms;

    struct buf path; /* Empty without a disk tier. */
    struct ledger saved;
    struct task save;
    struct timer *saving_timer;
    bool failing;
    bool draining;

    /* While `is_saving`, these belong to a thread of libuv's pool. */
    bool is_saving;
    uv_work_t work;
    struct ledger draft;
    uint64_t draft_changes;
    bool written;
    struct error problem;
};

/* purger_saving.c. The first loads the ledger, and the second writes it for the last time. */
void purger_begin_saving(struct purger *purger);
void purger_end_saving(struct purger *purger);
