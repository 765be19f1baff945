#include "base/spare_time.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdbool.h>
#include <time.h>

#include "base/clock.h"

#define CHECK_EVERY_MS 250
#define LEAST_SHARE_DIVISOR 4
#define NS_PER_MS 1000000

struct errand {
    void (*work)(void *context); /* NULL if the thread is not needed after all. */
    void *context;
    sem_t go;
};

static void *run_errand(void *context)
{
    struct errand *errand = context;

    while (sem_wait(&errand->go) != 0)
        continue;
    if (errand->work != NULL)
        errand->work(errand->context);
    return NULL;
}

static bool set_policy(pthread_t thread, int policy)
{
    return pthread_setschedparam(thread, policy, &(struct sched_param){0}) == 0;
}

static int64_t cpu_ms_of(pthread_t thread)
{
    clockid_t clock;
    struct timespec used = {0};

    if (pthread_getcpuclockid(thread, &clock) == 0)
        (void)clock_gettime(clock, &used);
    return used.tv_sec * SECOND_MS + used.tv_nsec / NS_PER_MS;
}

static bool ends_soon(pthread_t thread)
{
    int64_t due_ms = clock_wall_ms() + CHECK_EVERY_MS;
    struct timespec due = {due_ms / SECOND_MS, due_ms % SECOND_MS * NS_PER_MS};

    return pthread_timedjoin_np(thread, NULL, &due) != ETIMEDOUT;
}

/* On a busy core an idle thread gets a few thousandths, and would as good as never end. */
static void join_without_starving(pthread_t thread)
{
    int64_t began_ms = clock_steady_ms();

    while (!ends_soon(thread)) {
        if (cpu_ms_of(thread) < (clock_steady_ms() - began_ms) / LEAST_SHARE_DIVISOR)
            (void)set_policy(thread, SCHED_OTHER);
    }
}

void run_in_spare_time(void (*work)(void *context), void *context)
{
    struct errand errand = {.context = context};
    pthread_t thread;

    (void)sem_init(&errand.go, 0, 0);

    bool has_thread = pthread_create(&thread, NULL, run_errand, &errand) == 0;

    /* Only trying shows whether there is a way back. */
    if (has_thread && set_policy(thread, SCHED_IDLE) && set_policy(thread, SCHED_OTHER) &&
        set_policy(thread, SCHED_IDLE))
        errand.work = work;
    (void)sem_post(&errand.go);
    if (errand.work == NULL)
        work(context);
    if (has_thread)
        join_without_starving(thread);
    (void)sem_destroy(&errand.go);
}
