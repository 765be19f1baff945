#include "replay/papers/korupolu_workload.h"

#include <math.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/rng.h"
#include "placement/tree_builder.h"

#define MOST_WANTS 2e6

bool korupolu_check(const struct korupolu_parameters *parameters, struct error *err)
{
    double active = pow(parameters->degree, parameters->levels);
    double caches = active + (parameters->idle > 0 ? active / parameters->degree : 0);
    double wants = active * (parameters->levels + 1) * parameters->local_objects;

    if (caches > TREE_MAX_CACHES)
        return error_set(err, "%u levels of degree %u make %.0f caches; the most is %d",
                         parameters->levels, parameters->degree, caches, TREE_MAX_CACHES);
    if (wants > MOST_WANTS)
        return error_set(err,
                         "%.0f caches that each ask for %.0f objects make more than %.0f pairs; "
                         "use fewer local objects or a smaller tree",
                         active, wants / active, MOST_WANTS);
    return true;
}

static void add_cache(struct korupolu_network *network, uint32_t parent, bool is_idle)
{
    uint32_t cache = tree_cache_count(network->tree);
    char name[24];

    (void)snprintf(name, sizeof name, "%s-%u", is_idle ? "idle" : "cache", cache);
    tree_add_cache(network->tree, parent, 1, &(struct cache_description){.name = name});
    network->idle[cache] = is_idle;
    network->active_count += !is_idle;
}

struct korupolu_network korupolu_network_build(const struct korupolu_parameters *parameters)
{
    unsigned levels = parameters->levels;
    struct korupolu_network network = {
        .tree = tree_begin(pow(parameters->growth, levels + 1)),
        .idle = xcalloc(TREE_MAX_CACHES, sizeof *network.idle),
    };
    uint32_t path[KORUPOLU_MAX_LEVELS + 2]; /* By level: the clusters around the next cache. */
    uint32_t active = (uint32_t)lround(pow(parameters->degree, levels));

    path[levels + 1] = NO_CLUSTER;
    for (uint32_t leaf = 0; leaf < active; leaf++) {
        for (unsigned level = levels, span = active; level > 0; level--) {
            if (leaf % span == 0)
                path[level] =
                    tree_add_cluster(network.tree, path[level + 1], pow(parameters->growth, level));
            span /= parameters->degree;
        }
        add_cache(&network, path[1], false);
        if ((leaf + 1) % parameters->degree == 0 && parameters->idle > 0)
            add_cache(&network, path[1], true);
    }
    return network;
}

void korupolu_network_free(struct korupolu_network *network)
{
    tree_free(network->tree);
    free(network->idle);
}

void korupolu_size_caches(const struct korupolu_parameters *parameters,
                          const struct korupolu_network *network, double objects_asked_for,
                          uint64_t *capacities)
{
    /* The excess keeps a half from falling short, as 0.29 * 50 would. */
    double size = fmax(round(parameters->cache * objects_asked_for * (1 + 1e-12)), 1);

    for (uint32_t cache = 0; cache < tree_cache_count(network->tree); cache++)
        capacities[cache] = (uint64_t)round(network->idle[cache] ? size * parameters->idle : size);
}

/* In proportion to a cache's frequency for an object of that level and rank. */
static double appeal(const struct korupolu_parameters *parameters, unsigned level, unsigned rank)
{
    return pow(parameters->sharing, level) / (parameters->pattern == KORUPOLU_ZIPF ? rank : 1);
}

static unsigned level_of(const struct tree *tree, uint32_t cluster)
{
    unsigned level = 0;

    while (!tree_cluster(tree, cluster + level)->is_cache)
        level++; /* A first child follows its parent. */
    return level;
}

/* Frequencies are left unscaled, so that values which tie on paper tie here too. */
static void add_local_objects(struct korupolu_workload *workload,
                              const struct korupolu_parameters *parameters, uint32_t number)
{
    const struct korupolu_network *network = &workload->network;
    const struct cluster *cluster = tree_cluster(network->tree, number);
    unsigned level = level_of(network->tree, number);

    if (network->idle[cluster->first_cache])
        return;
    for (unsigned rank = 1; rank <= parameters->local_objects; rank++) {
        double frequency = appeal(parameters, level, rank);

        problem_add_object(&workload->problem, 1, 1, 0);
        for (uint32_t cache = cluster->first_cache; cache < cluster->end_cache; cache++) {
            if (network->idle[cache])
                continue;
            problem_add_want(&workload->problem, cache, frequency);
            workload->total_frequency += frequency;
        }
    }
}

struct korupolu_workload korupolu_workload_build(const struct korupolu_parameters *parameters)
{
    struct korupolu_workload workload = {.network = korupolu_network_build(parameters)};
    const struct tree *tree = workload.network.tree;

    problem_init(&workload.problem, tree);
    korupolu_size_caches(parameters, &workload.network,
                         (parameters->levels + 1.0) * parameters->local_objects,
                         workload.problem.capacities);
    for (uint32_t cluster = 0; cluster < tree_cluster_count(tree); cluster++)
        add_local_objects(&workload, parameters, cluster);
    return workload;
}

void korupolu_workload_free(struct korupolu_workload *workload)
{
    problem_free(&workload->problem);
    korupolu_network_free(&workload->network);
}

/* A want's stretch of the line from 0 to the total frequency. */
struct stretch {
    double end;
    uint32_t cache;
    uint32_t object;
};

static const struct stretch *stretch_at(const struct stretch *stretches, size_t count, double point)
{
    while (count > 1) {
        size_t half = count / 2;

        stretches += stretches[half - 1].end <= point ? half : 0;
        count -= half;
    }
    return stretches;
}

bool korupolu_draw_requests(const struct korupolu_workload *workload, uint64_t count, uint64_t seed,
                            struct trace *trace, struct error *err)
{
    const struct problem *problem = &workload->problem;
    struct stretch *stretches = xcalloc(problem->want_count, sizeof *stretches);
    struct rng rng = {hash_pair(seed, 0)}; /* Not the stream that a scheme draws from. */
    double end = 0;
    bool added = true;

    for (uint32_t cache = 0; cache < tree_cache_count(problem->tree); cache++)
        (void)trace_add_client(trace);
    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];

        (void)trace_add_object(trace, 1);
        for (size_t i = about->first_want; i < about->first_want + about->want_count; i++) {
            end += problem->wants[i].requests;
            stretches[i] = (struct stretch){end, problem->wants[i].cache, object};
        }
    }
    for (uint64_t i = 0; added && i < count; i++) {
        const struct stretch *drawn =
            stretch_at(stretches, problem->want_count, rng_fraction(&rng) * end);

        added = trace_add_request(
            trace, (struct trace_request){.client = drawn->cache, .object = drawn->object}, err);
    }
    free(stretches);
    return added;
}
