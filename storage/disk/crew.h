/* storage/disk/crew.h - threads that do chores which may block. They begin them in the order given.
 * Owned by its opener. Any thread may call. */
#pragma once

#include <pthread.h>
#include <stdint.h>

#include "base/list.h"

struct crew;

/* Lives inside whatever it works on, which `run` may free. */
struct chore {
    void (*run)(struct chore *chore);
    struct list link; /* The crew's own. */
};

struct crew *crew_open(size_t thread_count);
/* Waits until every chore is done, also those that chores add. Accepts NULL. */
void crew_close(struct crew *crew);

/* The chore must not be waiting already. */
void crew_add(struct crew *crew, struct chore *chore, void (*run)(struct chore *chore));
/* Waits until no chore is left. */
void crew_wait(struct crew *crew);
/* For how long there has been work without any of it getting done. */
int64_t crew_stuck_ms(struct crew *crew, int64_t now_ms);

/* Starts a thread that takes no signals, or ends the process. */
pthread_t start_quiet_thread(void *(*run)(void *context), void *context);
