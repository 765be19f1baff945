#include "base/locks.h"

#include <sched.h>

#include "base/alloc.h"
#include "base/clock.h"

#define CACHE_LINE 64
/* Under constant contention the long work must still advance. */
#define LONGEST_DEFERENCE_US 200

struct reader_lock {
    pthread_mutex_t mutex;
    char apart[CACHE_LINE]; /* So that no two share a line. */
};

void step_lock_init(struct step_lock *lock)
{
    pthread_mutex_init(&lock->mutex, NULL);
    atomic_init(&lock->waiting, 0);
}

void step_lock_destroy(struct step_lock *lock)
{
    pthread_mutex_destroy(&lock->mutex);
}

bool step_lock_try(struct step_lock *lock)
{
    return pthread_mutex_trylock(&lock->mutex) == 0;
}

void step_lock_take(struct step_lock *lock)
{
    if (step_lock_try(lock))
        return;
    lock->waiting++;
    pthread_mutex_lock(&lock->mutex);
    lock->waiting--;
}

void step_lock_take_last(struct step_lock *lock)
{
    int64_t until_us = clock_steady_us() + LONGEST_DEFERENCE_US;

    while (lock->waiting > 0 && clock_steady_us() < until_us)
        (void)sched_yield();
    pthread_mutex_lock(&lock->mutex);
}

void step_lock_release(struct step_lock *lock)
{
    pthread_mutex_unlock(&lock->mutex);
}

struct reader_locks reader_locks_make(size_t count)
{
    struct reader_locks locks = {xcalloc(count, sizeof *locks.each), count};

    for (size_t i = 0; i < count; i++)
        pthread_mutex_init(&locks.each[i].mutex, NULL);
    return locks;
}

void reader_locks_free(struct reader_locks *locks)
{
    for (size_t i = 0; i < locks->count; i++)
        pthread_mutex_destroy(&locks->each[i].mutex);
    free(locks->each);
}

void reader_locks_take(const struct reader_locks *locks, size_t reader)
{
    pthread_mutex_lock(&locks->each[reader].mutex);
}

void reader_locks_release(const struct reader_locks *locks, size_t reader)
{
    pthread_mutex_unlock(&locks->each[reader].mutex);
}

void reader_locks_take_all(const struct reader_locks *locks)
{
    for (size_t i = 0; i < locks->count; i++)
        reader_locks_take(locks, i);
}

void reader_locks_release_all(const struct reader_locks *locks)
{
    for (size_t i = 0; i < locks->count; i++)
        reader_locks_release(locks, i);
}
