#include "replay/jobs.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/machine.h"
#include "base/macros.h"

#define TERMINAL_PERIOD_MS 250
#define LINE_PERIOD_MS 5000
#define CLEAR_LINE "\r\033[K"

struct batch {
    job_function *run;
    void *context;
    size_t count;
    atomic_size_t started;
    atomic_size_t finished;
};

/* One a thread, for the job that it is running. */
struct job {
    struct batch *batch;
    pthread_t thread;
    _Atomic double done;
};

struct display {
    bool on_terminal;
    bool shown;
    int64_t start_ms;
};

void job_report(struct job *job, double done)
{
    atomic_store_explicit(&job->done, done, memory_order_relaxed);
}

static void *work(void *argument)
{
    struct job *job = argument;
    struct batch *batch = job->batch;

    for (size_t index; (index = atomic_fetch_add(&batch->started, 1)) < batch->count;) {
        batch->run(batch->context, index, job);
        job_report(job, 0);
        atomic_fetch_add(&batch->finished, 1);
    }
    return NULL;
}

static void show_progress(struct display *display, struct job *jobs, size_t thread_count)
{
    struct batch *batch = jobs[0].batch;
    size_t finished = atomic_load(&batch->finished);
    double done = (double)finished;

    for (size_t i = 0; i < thread_count; i++)
        done += atomic_load_explicit(&jobs[i].done, memory_order_relaxed);
    (void)fprintf(stderr, "%s%3.0f%%  %zu of %zu simulations done in %.0f s%s",
                  display->on_terminal ? CLEAR_LINE : "", floor(100 * done / (double)batch->count),
                  finished, batch->count, (double)(clock_steady_ms() - display->start_ms) / 1e3,
                  display->on_terminal ? "" : "\n");
    display->shown = true;
}

static bool join_within(pthread_t thread, int64_t wait_ms)
{
    int64_t until_ms = clock_wall_ms() + wait_ms;
    struct timespec until = {until_ms / SECOND_MS, until_ms % SECOND_MS * 1000000};

    return pthread_timedjoin_np(thread, NULL, &until) == 0;
}

static void await_threads(struct job *jobs, size_t thread_count, bool quiet)
{
    struct display display = {isatty(STDERR_FILENO) == 1, false, clock_steady_ms()};
    int64_t period_ms = display.on_terminal ? TERMINAL_PERIOD_MS : LINE_PERIOD_MS;

    for (size_t i = 0; i < thread_count; i++) {
        while (!join_within(jobs[i].thread, period_ms)) {
            if (!quiet)
                show_progress(&display, jobs, thread_count);
        }
    }
    if (display.on_terminal && display.shown)
        (void)fputs(CLEAR_LINE, stderr);
}

void jobs_run(const struct jobs_settings *settings, size_t count, job_function *run, void *context)
{
    struct batch batch = {.run = run, .context = context, .count = count};
    size_t threads = settings->threads > 0 ? settings->threads : machine_usable_cores();
    struct job *jobs = xcalloc(threads, sizeof *jobs);
    size_t running = 0;

    for (; running < MIN(threads, count); running++) {
        jobs[running].batch = &batch;
        if (pthread_create(&jobs[running].thread, NULL, work, &jobs[running]) != 0)
            break;
    }
    if (running == 0) /* No thread is to be had, so this one does it all. */
        (void)work(&(struct job){.batch = &batch});
    await_threads(jobs, running, settings->quiet);
    free(jobs);
}
