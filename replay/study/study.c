#include "replay/study/study.h"

#include "base/alloc.h"

struct failure {
    bool happened;
    struct error err;
};

struct run {
    struct study *study;
    struct failure *failures; /* By job. */
};

struct meter {
    struct job *job;
    uint64_t played;
    uint64_t total;
};

void study_free(struct study *study)
{
    free(study->results);
}

uint64_t study_bytes_at(const struct study *study, double percent)
{
    double bytes = (double)study->trace->distinct_bytes * percent / 100;

    return (uint64_t)MIN(bytes, (double)STUDY_MAX_BYTES);
}

static void insert_size(struct study *study, struct study_size size)
{
    struct study_size *sizes = study->sizes;
    size_t at = 0;

    while (at < study->size_count && sizes[at].bytes < size.bytes)
        at++;
    if (at < study->size_count && sizes[at].bytes == size.bytes) {
        sizes[at].asked = sizes[at].asked || size.asked;
        return;
    }
    memmove(&sizes[at + 1], &sizes[at], (study->size_count - at) * sizeof size);
    sizes[at] = size;
    study->size_count++;
}

void study_add_size(struct study *study, uint64_t bytes)
{
    insert_size(study, (struct study_size){MIN(bytes, STUDY_MAX_BYTES), true});
}

void study_add_sweep(struct study *study)
{
    static const double percents[STUDY_SWEEP_SIZES] = {1, 2, 5, 10, 20, 50, 100};

    for (size_t i = 0; i < STUDY_SWEEP_SIZES; i++)
        insert_size(study, (struct study_size){study_bytes_at(study, percents[i]), false});
}

static void note_progress(void *context, uint64_t requests)
{
    struct meter *meter = context;

    meter->played += requests;
    job_report(meter->job, (double)meter->played / (double)meter->total);
}

static void simulate(void *context, size_t index, struct job *job)
{
    struct run *run = context;
    struct study *study = run->study;
    struct failure *failure = &run->failures[index];
    struct meter meter = {.job = job, .total = study->trace->request_count};
    uint64_t *capacities =
        layout_divide(study->layout, study->sizes[index % study->size_count].bytes);
    struct sim_job simulation = {
        .scheme = study->schemes[index / study->size_count],
        .trace = study->trace,
        .tree = study->layout->tree,
        .capacities = capacities,
        .idle = study->layout->idle,
        .options = study->options,
        .progress = note_progress,
        .context = &meter,
    };

    failure->happened = !sim_run(&simulation, &study->results[index], &failure->err);
    free(capacities);
}

bool study_run(struct study *study, const struct jobs_settings *jobs, struct error *err)
{
    size_t count = study->scheme_count * study->size_count;
    struct run run = {study, xcalloc(count, sizeof *run.failures)};
    bool ok = true;

    study->results = xcalloc(count, sizeof *study->results);
    jobs_run(jobs, count, simulate, &run);
    for (size_t i = 0; ok && i < count; i++) {
        if (run.failures[i].happened)
            ok = error_set(err, "%s", run.failures[i].err.text);
    }
    free(run.failures);
    return ok;
}

const struct sim_result *study_result(const struct study *study, size_t size, size_t scheme)
{
    return &study->results[scheme * study->size_count + size];
}
