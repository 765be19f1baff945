/* peering/plan_job.h - one run of the planner, on a thread of its own, with all that it reads and
 * writes. Calls belong to the loop's thread. */
#pragma once

#include <pthread.h>

#include "base/mailbox.h"
#include "peering/bloom.h"
#include "peering/group.h"

/* Owned by its opener, as is all in the arrays, which have an item for each node. The opener fills
 * the first two, and touches none between the start and `finished`. */
struct plan_job {
    struct demand_report *reports; /* `items` is NULL for a node that did not report. */
    struct bloom *digests;
    struct share *shares;

    struct planner_input input;
    struct task *finished;
    pthread_t thread;
    bool started;
};

struct plan_job *plan_job_open(const struct group_settings *settings, uint32_t scope,
                               uint64_t epoch);
/* Posts `finished` once the shares are there. False if there is no thread to be had. */
bool plan_job_start(struct plan_job *job, struct task *finished);
/* Waits for the planner if it is running. Accepts NULL. */
void plan_job_close(struct plan_job *job);
