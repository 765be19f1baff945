#include "replay/papers/leff_tally.h"

#include <math.h>

#include "base/alloc.h"

/* Requests, by where they were served. */
struct served {
    double local, remote, disk;
};

struct leff_tally {
    const struct leff_workload *workload;
    struct served *sites;
    double states;
    double copies; /* Summed over the states, like the next. */
    double replicas;
};

struct leff_tally *leff_tally_open(const struct leff_workload *workload)
{
    struct leff_tally *tally = xcalloc(1, sizeof *tally);

    tally->workload = workload;
    tally->sites = xcalloc(workload->sites, sizeof *tally->sites);
    return tally;
}

void leff_tally_requests(struct leff_tally *tally, uint32_t site, bool is_held_there,
                         uint32_t copies, double requests)
{
    if (is_held_there)
        tally->sites[site].local += requests;
    else if (copies > 0)
        tally->sites[site].remote += requests;
    else
        tally->sites[site].disk += requests;
}

void leff_tally_state(struct leff_tally *tally, size_t copies, size_t objects)
{
    tally->states++;
    tally->copies += (double)copies;
    tally->replicas += (double)copies / (double)MAX(objects, 1);
}

static double total(struct served served)
{
    return served.local + served.remote + served.disk;
}

static double mean_time(const struct leff_workload *workload, struct served served)
{
    return (served.local * workload->local_ms + served.remote * workload->remote_ms +
            served.disk * workload->disk_ms) /
           total(served);
}

/* Each site counts the same here, however active it is; but one without requests has no mean. */
static void compare_sites(const struct leff_tally *tally, struct leff_result *result)
{
    const struct leff_workload *workload = tally->workload;
    double count = 0;
    double sum = 0;
    double squares = 0;

    for (uint32_t site = 0; site < workload->sites; site++) {
        if (total(tally->sites[site]) == 0)
            continue;

        double time = mean_time(workload, tally->sites[site]);

        count++;
        sum += time;
        squares += time * time;
        result->of[LEFF_WORST_TIME] = fmax(result->of[LEFF_WORST_TIME], time);
    }
    result->of[LEFF_DEVIATION] = sqrt(fmax(squares / count - pow(sum / count, 2), 0));
    result->of[LEFF_BENEFIT] =
        (count * workload->disk_ms - sum) / fmax(tally->copies / tally->states, 1);
}

struct leff_result leff_tally_close(struct leff_tally *tally)
{
    const struct leff_workload *workload = tally->workload;
    struct served all = {0};

    for (uint32_t site = 0; site < workload->sites; site++) {
        all.local += tally->sites[site].local;
        all.remote += tally->sites[site].remote;
        all.disk += tally->sites[site].disk;
    }

    struct served alone = {.local = all.local, .disk = all.remote + all.disk};
    struct leff_result result = {{
        [LEFF_TIME] = mean_time(workload, all),
        [LEFF_HIT_RATIO] = (all.local + all.remote) / total(all),
        [LEFF_REPLICAS] = tally->replicas / tally->states,
        [LEFF_TIME_ALONE] = mean_time(workload, alone),
    }};

    compare_sites(tally, &result);
    free(tally->sites);
    free(tally);
    return result;
}

static bool is_among(const struct placed_copy *copies, uint32_t count, uint32_t site)
{
    for (uint32_t i = 0; i < count; i++) {
        if (copies[i].cache == site)
            return true;
    }
    return false;
}

struct leff_result leff_measure_placement(const struct leff_system *system,
                                          const struct placement *placement)
{
    const struct problem *problem = &system->problem;
    struct leff_tally *tally = leff_tally_open(&system->workload);
    size_t placed_objects = 0;
    size_t first = 0;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];
        uint32_t count = 0;

        while (first + count < placement->count &&
               placement->copies[first + count].object == object)
            count++;
        for (size_t i = 0; i < about->want_count; i++) {
            const struct want *want = &problem->wants[about->first_want + i];
            bool is_held = count > 0 && is_among(&placement->copies[first], count, want->cache);

            leff_tally_requests(tally, want->cache, is_held, count, want->requests);
        }
        placed_objects += count > 0;
        first += count;
    }
    leff_tally_state(tally, placement->count, placed_objects);
    return leff_tally_close(tally);
}
