#include "peering/plan_job.h"

#include "base/alloc.h"
#include "base/spare_time.h"

/* A smaller plan takes about a time slice, which is not worth a wait for an idle core. */
#define FEWEST_ITEMS_TO_WAIT_FOR 1000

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

static size_t count_items(const struct plan_job *job)
{
    size_t items = 0;

    for (uint32_t node = 0; node < tree_cache_count(job->input.tree); node++)
        items += job->reports[node].count;
    return items;
}

static void plan(void *context)
{
    struct plan_job *job = context;

    planner_run(&job->input, job->shares);
}

static void *run(void *context)
{
    struct plan_job *job = context;

    (void)pthread_setname_np(pthread_self(), "copse-planner");
    if (count_items(job) >= FEWEST_ITEMS_TO_WAIT_FOR)
        run_in_spare_time(plan, job);
    else
        plan(job);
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
