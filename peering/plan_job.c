#include "peering/plan_job.h"

#include "base/alloc.h"

static bool digest_holds(void *context, uint32_t cache, uint64_t id)
{
    const struct plan_job *job = context;

    return bloom_has(&job->digests[cache], id);
}

struct plan_job *plan_job_open(const struct group_settings *settings, uint32_t scope,
                               uint64_t epoch)
{
    struct plan_job *job = xcalloc(1, sizeof *job);
    uint32_t node_count = tree_cache_count(settings->tree);

    job->reports = xcalloc(node_count, sizeof *job->reports);
    job->digests = xcalloc(node_count, sizeof *job->digests);
    job->shares = xcalloc(node_count, sizeof *job->shares);
    job->input = (struct planner_input){
        .tree = settings->tree,
        .scope = scope,
        .algorithm = settings->algorithm,
        .objective = settings->objective,
        .reports = job->reports,
        .holds = digest_holds,
        .context = job,
        .epoch = epoch,
    };
    return job;
}

static void *run(void *context)
{
    struct plan_job *job = context;

    planner_run(&job->input, job->shares);
    task_post(job->finished);
    return NULL;
}

bool plan_job_start(struct plan_job *job, struct task *finished)
{
    job->finished = finished;
    job->started = pthread_create(&job->thread, NULL, run, job) == 0;
    return job->started;
}

void plan_job_close(struct plan_job *job)
{
    if (job == NULL)
        return;
    if (job->started)
        pthread_join(job->thread, NULL);
    for (uint32_t node = 0; node < tree_cache_count(job->input.tree); node++) {
        free(job->reports[node].items);
        bloom_free(&job->digests[node]);
        share_free(&job->shares[node]);
    }
    free(job->reports);
    free(job->digests);
    free(job->shares);
    free(job);
}
