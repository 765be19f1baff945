/* base/mailbox.h - runs tasks on a loop's thread at the request of any thread. */
#pragma once

#include <uv.h>

#include "base/list.h"

struct mailbox; /* Owned by its opener. */

/* Lives inside whatever it works on. */
struct task {
    struct mailbox *mailbox;
    void (*run)(struct task *task);
    struct list link; /* The mailbox's own. */
};

/* On the loop's thread, or before it runs. */
struct mailbox *mailbox_open(uv_loop_t *loop);
/* Likewise, once nobody can post any more. Runs what is still waiting. */
void mailbox_close(struct mailbox *mailbox);

void task_init(struct task *task, struct mailbox *mailbox, void (*run)(struct task *task));
/* Any thread. The task runs later, never inside this call, and once however often it was posted
 * meanwhile. */
void task_post(struct task *task);
/* On the loop's thread. After it the task may be freed, if nobody else can post it. */
void task_cancel(struct task *task);
