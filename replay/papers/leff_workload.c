#include "replay/papers/leff_workload.h"

#include <math.h>

#include "base/alloc.h"
#include "base/rng.h"
#include "placement/tree_builder.h"

/* Flat demand leans this much, so that each site breaks ties by its own ranking, as the paper's
 * tables show that they did. */
#define LEAST_THETA 1e-9
#define MOST_THETA 64.0
#define BISECTIONS 80

double leff_hot_share(uint32_t objects, double theta, uint32_t count)
{
    return theta > 0 ? expm1(-theta * count) / expm1(-theta * objects) : (double)count / objects;
}

double leff_theta(uint32_t objects, uint32_t slots, double storemax)
{
    double low = 0;
    double high = MOST_THETA;

    if (storemax <= leff_hot_share(objects, LEAST_THETA, slots))
        return 0;
    for (int i = 0; i < BISECTIONS; i++) {
        double middle = (low + high) / 2;

        if (leff_hot_share(objects, middle, slots) < storemax)
            low = middle;
        else
            high = middle;
    }
    return high;
}

static void normalise(double *values, uint32_t count)
{
    double sum = 0;

    for (uint32_t i = 0; i < count; i++)
        sum += values[i];
    for (uint32_t i = 0; i < count; i++)
        values[i] /= sum;
}

/* Rank i draws one of the first rho + i - 1 objects that no better rank has. */
static void draw_ranking(uint32_t *ranked, uint32_t objects, uint32_t rho, struct rng *rng)
{
    for (uint32_t rank = 0; rank < objects; rank++)
        ranked[rank] = rank;
    for (uint32_t rank = 0; rank < objects; rank++) {
        uint64_t drawn = rank + rng_below(rng, MIN(rho, objects - rank));
        uint32_t object = ranked[drawn];

        ranked[drawn] = ranked[rank];
        ranked[rank] = object;
    }
}

static void draw_demand(struct leff_system *system)
{
    const struct leff_workload *workload = &system->workload;
    struct rng rng = {hash_pair(workload->seed, workload->rho)};

    for (uint32_t rank = 0; rank < workload->objects; rank++)
        system->by_rank[rank] = exp(-fmax(workload->theta, LEAST_THETA) * rank);
    normalise(system->by_rank, workload->objects);
    for (uint32_t site = 0; site < workload->sites; site++) {
        system->activity[site] = pow(site + 1, workload->eta - 1);
        draw_ranking(&system->ranked[(size_t)site * workload->objects], workload->objects,
                     site == 0 ? 1 : workload->rho, &rng);
    }
    normalise(system->activity, workload->sites);
}

static struct tree *one_network(const struct leff_workload *workload)
{
    struct tree *tree = tree_begin(workload->disk_ms);
    uint32_t root = tree_add_cluster(tree, NO_CLUSTER, workload->remote_ms);
    struct cache_description site = {.name = "site", .capacity = workload->slots};

    for (uint32_t i = 0; i < workload->sites; i++)
        tree_add_cache(tree, root, workload->local_ms, &site);
    return tree;
}

static void pose_problem(struct leff_system *system)
{
    const struct leff_workload *workload = &system->workload;
    size_t sites = workload->sites;
    double *requests = xcalloc(workload->objects, sites * sizeof *requests);

    problem_init(&system->problem, system->tree);
    for (uint32_t site = 0; site < sites; site++) {
        system->problem.capacities[site] = workload->slots;
        for (uint32_t rank = 0; rank < workload->objects; rank++)
            requests[leff_ranking(system, site)[rank] * sites + site] =
                system->activity[site] * system->by_rank[rank];
    }
    for (uint32_t object = 0; object < workload->objects; object++) {
        problem_add_object(&system->problem, 1, 1, 0);
        for (uint32_t site = 0; site < sites; site++)
            problem_add_want(&system->problem, site, requests[object * sites + site]);
    }
    free(requests);
}

struct leff_system *leff_system_open(const struct leff_workload *workload)
{
    struct leff_system *system = xmalloc(sizeof *system);

    *system = (struct leff_system){
        .workload = *workload,
        .tree = one_network(workload),
        .activity = xcalloc(workload->sites, sizeof *system->activity),
        .by_rank = xcalloc(workload->objects, sizeof *system->by_rank),
        .ranked = xcalloc(workload->sites, workload->objects * sizeof *system->ranked),
    };
    draw_demand(system);
    pose_problem(system);
    return system;
}

void leff_system_close(struct leff_system *system)
{
    problem_free(&system->problem);
    tree_free(system->tree);
    free(system->activity);
    free(system->by_rank);
    free(system->ranked);
    free(system);
}

/* The first site ranks each object by its number. */
double leff_correlation(const struct leff_system *system)
{
    const struct leff_workload *workload = &system->workload;
    double objects = workload->objects;
    double squares = 0;

    for (uint32_t site = 1; site < workload->sites; site++) {
        for (uint32_t rank = 0; rank < workload->objects; rank++)
            squares += pow((double)leff_ranking(system, site)[rank] - rank, 2);
    }
    return 1 - 6 * squares / (workload->sites - 1) / (objects * (objects * objects - 1));
}
