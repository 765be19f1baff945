#include "storage/disk/crew.h"

#include <signal.h>

#include "base/alloc.h"
#include "base/clock.h"

struct crew {
    pthread_mutex_t lock;
    pthread_cond_t has_work;
    pthread_cond_t is_idle;
    struct list waiting;
    size_t unfinished;
    int64_t progress_ms;
    bool closing;
    size_t thread_count;
    pthread_t threads[];
};

/* Among them is SIGXFSZ, so a limit on the size of files is one more error of writing. */
pthread_t start_quiet_thread(void *(*run)(void *context), void *context)
{
    sigset_t all;
    sigset_t before;
    pthread_t thread;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&thread, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return *(pthread_t *)allocated(error == 0 ? &thread : NULL);
}

static void *work(void *context)
{
    struct crew *crew = context;

    pthread_mutex_lock(&crew->lock);
    while (!crew->closing) {
        struct list *link = list_pop(&crew->waiting);

        if (link == NULL) {
            pthread_cond_wait(&crew->has_work, &crew->lock);
            continue;
        }
        struct chore *chore = CONTAINER_OF(link, struct chore, link);

        pthread_mutex_unlock(&crew->lock);
        chore->run(chore);
        pthread_mutex_lock(&crew->lock);
        crew->progress_ms = clock_steady_ms();
        if (--crew->unfinished == 0)
            pthread_cond_broadcast(&crew->is_idle);
    }
    pthread_mutex_unlock(&crew->lock);
    return NULL;
}

struct crew *crew_open(size_t thread_count)
{
    struct crew *crew = xcalloc(1, sizeof *crew + thread_count * sizeof(pthread_t));

    pthread_mutex_init(&crew->lock, NULL);
    pthread_cond_init(&crew->has_work, NULL);
    pthread_cond_init(&crew->is_idle, NULL);
    list_init(&crew->waiting);
    crew->thread_count = thread_count;
    for (size_t i = 0; i < thread_count; i++)
        crew->threads[i] = start_quiet_thread(work, crew);
    return crew;
}

void crew_close(struct crew *crew)
{
    if (crew == NULL)
        return;
    crew_wait(crew);
    pthread_mutex_lock(&crew->lock);
    crew->closing = true;
    pthread_cond_broadcast(&crew->has_work);
    pthread_mutex_unlock(&crew->lock);
    for (size_t i = 0; i < crew->thread_count; i++)
        pthread_join(crew->threads[i], NULL);
    pthread_cond_destroy(&crew->is_idle);
    pthread_cond_destroy(&crew->has_work);
    pthread_mutex_destroy(&crew->lock);
    free(crew);
}

void crew_add(struct crew *crew, struct chore *chore, void (*run)(struct chore *chore))
{
    chore->run = run;
    pthread_mutex_lock(&crew->lock);
    if (crew->unfinished++ == 0)
        crew->progress_ms = clock_steady_ms();
    list_append(&crew->waiting, &chore->link);
    pthread_mutex_unlock(&crew->lock);
    pthread_cond_signal(&crew->has_work);
}

void crew_wait(struct crew *crew)
{
    pthread_mutex_lock(&crew->lock);
    while (crew->unfinished > 0)
        pthread_cond_wait(&crew->is_idle, &crew->lock);
    pthread_mutex_unlock(&crew->lock);
}

int64_t crew_stuck_ms(struct crew *crew, int64_t now_ms)
{
    pthread_mutex_lock(&crew->lock);
    int64_t stuck_ms = crew->unfinished > 0 ? now_ms - crew->progress_ms : 0;
    pthread_mutex_unlock(&crew->lock);
    return stuck_ms;
}
