/* replay/jobs.h - independent jobs, run on several cores, with progress on standard error. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define JOBS_MAX_THREADS 1024

struct jobs_settings {
    unsigned threads; /* 0 for one a core. */
    bool quiet;
};

struct job; /* Valid while its function runs. */

/* Called on any thread, at the same time as others. So that results do not depend on the number of
 * threads, it writes only what belongs to `index`, and seeds its own random numbers. */
typedef void job_function(void *context, size_t index, struct job *job);

/* Runs jobs 0 to count - 1, starting them in that order, and returns when all are done. */
void jobs_run(const struct jobs_settings *settings, size_t count, job_function *run, void *context);
/* A long job may say how far it is, from 0 to 1. It costs one store. */
void job_report(struct job *job, double done);
