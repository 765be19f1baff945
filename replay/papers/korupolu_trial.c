#include "replay/papers/korupolu_trial.h"

#include <limits.h>

#include "base/alloc.h"
#include "placement/coverage.h"
#include "replay/sim/schemes.h"

double korupolu_try_placement(const struct korupolu_workload *workload,
                              const struct placement_algorithm *algorithm)
{
    struct placement placement = placement_algorithm_run(algorithm, &workload->problem);
    double cost = placement_cost(&workload->problem, &placement);

    placement_free(&placement);
    return 100 * cost / (workload->total_frequency * tree_penalty(workload->network.tree));
}

static bool run(const struct sim_job *job, double *percent, struct error *err)
{
    struct sim_result result;

    if (!sim_run(job, &result, err))
        return false;
    *percent = result.cost_percent;
    return true;
}

bool korupolu_try_replacement(const struct korupolu_workload *workload, const struct scheme *scheme,
                              uint64_t requests, uint64_t seed, double *percent, struct error *err)
{
    const struct korupolu_network *network = &workload->network;
    struct scheme informed_lfu = replace_lfu_scheme;
    struct trace trace = {0};
    uint32_t pinned[TREE_MAX_CACHES];
    struct sim_job job = {
        .scheme = scheme == &replace_lfu_scheme ? &informed_lfu : scheme,
        .trace = &trace,
        .tree = network->tree,
        .capacities = workload->problem.capacities,
        .pinned = pinned,
        .options = sim_default_options(),
    };

    informed_lfu.variant = &workload->problem;
    job.options.seed = seed;
    job.options.warm_up = 0.2;
    for (uint32_t cache = 0; cache < tree_cache_count(network->tree); cache++)
        pinned[cache] = cache;

    uint64_t total = requests * network->active_count * 5 / 4;
    bool ran =
        korupolu_draw_requests(workload, total, seed, &trace, err) && run(&job, percent, err);

    trace_free(&trace);
    return ran;
}

/* By client, for the caller to free. */
static uint32_t *spread_clients(const struct korupolu_network *network, const struct trace *log,
                                uint64_t seed)
{
    uint32_t *caches = xcalloc(log->clients.count, sizeof *caches);

    for (size_t client = 0; client < log->clients.count; client++) {
        struct rng rng = {hash_pair(log->clients.at[client]->hash, seed)};

        do
            caches[client] = (uint32_t)rng_below(&rng, tree_cache_count(network->tree));
        while (network->idle[caches[client]]);
    }
    return caches;
}

/* The paper's M*: how many different objects an active cache asks for, on average. */
static double objects_asked_for(const struct korupolu_network *network, const struct trace *log,
                                const uint32_t *cache_of_client)
{
    size_t cache_count = tree_cache_count(network->tree);
    unsigned char *seen = xcalloc(log->objects.count * cache_count / CHAR_BIT + 1, 1);
    struct trace_cursor cursor = {.trace = log};
    uint64_t pairs = 0;

    for (size_t count; (count = trace_next_batch(&cursor)) > 0;) {
        for (size_t i = 0; i < count; i++) {
            const struct trace_request *request = &cursor.batch[i];
            size_t pair = request->object * cache_count + cache_of_client[request->client];
            unsigned char bit = (unsigned char)(1U << pair % CHAR_BIT);

            pairs += (seen[pair / CHAR_BIT] & bit) == 0;
            seen[pair / CHAR_BIT] |= bit;
        }
    }
    free(seen);
    return (double)pairs / network->active_count;
}

bool korupolu_try_log(const struct korupolu_parameters *parameters, const struct trace *log,
                      const struct scheme *scheme, const struct sim_options *options,
                      double *percent, struct error *err)
{
    struct korupolu_network network = korupolu_network_build(parameters);
    uint32_t *pinned = spread_clients(&network, log, options->seed);
    uint64_t capacities[TREE_MAX_CACHES];
    struct sim_job job = {
        .scheme = scheme,
        .trace = log,
        .tree = network.tree,
        .capacities = capacities,
        .pinned = pinned,
        .options = *options,
    };

    korupolu_size_caches(parameters, &network, objects_asked_for(&network, log, pinned),
                         capacities);

    bool ran = run(&job, percent, err);

    free(pinned);
    korupolu_network_free(&network);
    return ran;
}
