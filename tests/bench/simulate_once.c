/* For bench/simulator: reads a log, then prints for each scheme the CPU time of one run, as JSON.
 * The group is that of `copse sim LOG`. */
#include <stdio.h>
#include <time.h>

#include "base/alloc.h"
#include "base/log.h"
#include "replay/sim/scheme.h"
#include "replay/study/layout.h"

static double cpu_seconds_now(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static bool time_scheme(struct sim_job *job, const char *name, struct error *err)
{
    struct sim_result result;
    double start = cpu_seconds_now();

    job->scheme = scheme_find(str_from(name));
    if (job->scheme == NULL)
        return error_set(err, "unknown scheme %s", name);
    if (!sim_run(job, &result, err))
        return false;
    printf("{\"scheme\": \"%s\", \"requests\": %zu, \"cpu_seconds\": %.6f}\n", name,
           job->trace->request_count, cpu_seconds_now() - start);
    return true;
}

static bool time_schemes(const struct trace *trace, char **names, struct error *err)
{
    struct tree *tree = layout_regular_tree(2, 3, 4);
    struct layout layout;

    layout_init(&layout, tree);

    uint64_t *capacities = layout_divide(&layout, trace->distinct_bytes / 10);
    struct sim_job job = {
        .trace = trace,
        .tree = tree,
        .capacities = capacities,
        .options = sim_default_options(),
    };
    bool ok = true;

    for (; ok && *names != NULL; names++)
        ok = time_scheme(&job, *names, err);
    free(capacities);
    layout_free(&layout);
    tree_free(tree);
    return ok;
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        (void)fputs("usage: simulate_once LOG SCHEME...\n", stderr);
        return 2;
    }

    struct trace trace = {0};
    struct error err;
    bool ok = trace_load(&trace, (char *[]){argv[1], NULL}, UINT64_MAX, &err) &&
              time_schemes(&trace, argv + 2, &err);

    if (!ok)
        log_error("%s", err.text);
    trace_free(&trace);
    return ok ? 0 : 1;
}
