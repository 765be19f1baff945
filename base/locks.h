/* base/locks.h - two kinds of lock that keep workers from waiting. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* A mutex that long work shares with urgent work, by taking it for one short step at a time. */
struct step_lock {
    pthread_mutex_t mutex;
    _Atomic unsigned waiting;
};

void step_lock_init(struct step_lock *lock);
void step_lock_destroy(struct step_lock *lock);
void step_lock_take(struct step_lock *lock);
bool step_lock_try(struct step_lock *lock);
/* For a step. Lets those who wait go first, or it would be back before they have woken. */
void step_lock_take_last(struct step_lock *lock);
void step_lock_release(struct step_lock *lock);

/* A lock for each reader, so that readers share nothing. A writer takes them all. */
struct reader_locks {
    struct reader_lock *each;
    size_t count;
};

struct reader_locks reader_locks_make(size_t count);
void reader_locks_free(struct reader_locks *locks);
void reader_locks_take(const struct reader_locks *locks, size_t reader);
void reader_locks_release(const struct reader_locks *locks, size_t reader);
void reader_locks_take_all(const struct reader_locks *locks);
void reader_locks_release_all(const struct reader_locks *locks);
