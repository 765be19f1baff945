#include "replay/papers/leff_lab.h"

#include <math.h>

#include "base/alloc.h"
#include "placement/algorithms/balance.h"
#include "placement/algorithms/bottom_up.h"
#include "placement/algorithms/distributed.h"
#include "placement/algorithms/fair.h"
#include "placement/algorithms/optimal.h"
#include "placement/fairness.h"
#include "replay/papers/leff_lru.h"

#define EQUIVALENT_RATIO 1.001

struct leff_trial {
    struct leff_workload workload;
    enum leff_strategy strategy;
    struct leff_result result;
};

struct leff_lab {
    struct leff_trial *trials;
    size_t count;
    size_t room;
};

/* Takes the placement. */
static struct leff_result assess(const struct leff_system *system, struct placement placement)
{
    struct leff_result result = leff_measure_placement(system, &placement);

    placement_free(&placement);
    return result;
}

static struct leff_result try_optimal(const struct leff_system *system)
{
    return assess(system, solve_optimal(&system->problem).placement);
}

/* No worst site does better than the best average. The requests add up to 1, so that is the
 * optimum's cost. */
static struct solution balance_optimum(const struct problem *problem)
{
    struct solution average = solve_optimal(problem);
    struct solution fair = {balance(problem, &average.placement), PROOF_BOUND, average.lower_bound};

    placement_free(&average.placement);
    solution_settle(&fair, worst_cost_per_request(problem, &fair.placement));
    return fair;
}

static struct leff_result try_fair(const struct leff_system *system)
{
    struct solution solution = system->workload.is_thorough ? solve_fair(&system->problem)
                                                            : balance_optimum(&system->problem);
    struct leff_result result = assess(system, solution.placement);

    result.of[LEFF_WORST_BOUND] = solution.lower_bound;
    result.of[LEFF_IS_EXACT] = solution.proof == PROOF_EXACT;
    return result;
}

static struct leff_result study_convergence(const struct leff_system *system)
{
    double optimum = try_optimal(system).of[LEFF_TIME];
    struct turns *turns = turns_open(&system->problem, TURN_GLOBAL);
    struct leff_result result = {
        {[LEFF_TIME] = INFINITY, [LEFF_TURNS_TO_95] = NAN, [LEFF_TURNS_TO_98] = NAN}};
    unsigned taken = 0;

    do {
        double time = assess(system, turns_placement(turns)).of[LEFF_TIME];

        /* Of a number and NAN, fmin() gives the number. */
        if (optimum >= 0.95 * time)
            result.of[LEFF_TURNS_TO_95] = fmin(result.of[LEFF_TURNS_TO_95], taken);
        if (optimum >= 0.98 * time)
            result.of[LEFF_TURNS_TO_98] = fmin(result.of[LEFF_TURNS_TO_98], taken);
        if (time < result.of[LEFF_TIME])
            result.of[LEFF_TURNS_TO_REST] = taken;
        result.of[LEFF_TIME] = time;
        taken++;
    } while (turns_take(turns));
    turns_close(turns);
    result.of[LEFF_IS_EQUIVALENT] = result.of[LEFF_TIME] <= optimum * EQUIVALENT_RATIO;
    return result;
}

static struct leff_result try_on(const struct leff_system *system, enum leff_strategy strategy)
{
    switch (strategy) {
    case LEFF_OPTIMAL:
        return try_optimal(system);
    case LEFF_FAIR:
        return try_fair(system);
    case LEFF_LOCAL:
        return assess(system, place_distributed_local(&system->problem));
    case LEFF_GLOBAL:
        return assess(system, place_distributed_global(&system->problem));
    case LEFF_STATIC:
        return assess(system, place_mfu(&system->problem));
    case LEFF_DYNAMIC:
        return leff_simulate_lru(system);
    case LEFF_CONVERGENCE:
        return study_convergence(system);
    }
    abort();
}

/* Any thread may call. */
static struct leff_result leff_try(const struct leff_workload *workload,
                                   enum leff_strategy strategy)
{
    struct leff_system *system = leff_system_open(workload);
    struct leff_result result = try_on(system, strategy);

    leff_system_close(system);
    return result;
}

struct leff_lab *leff_lab_open(void)
{
    return xcalloc(1, sizeof(struct leff_lab));
}

void leff_lab_close(struct leff_lab *lab)
{
    free(lab->trials);
    free(lab);
}

static bool are_same(const struct leff_workload *a, const struct leff_workload *b)
{
    return a->rho == b->rho && a->slots == b->slots && a->theta == b->theta && a->eta == b->eta &&
           a->objects == b->objects && a->sites == b->sites && a->local_ms == b->local_ms &&
           a->remote_ms == b->remote_ms && a->disk_ms == b->disk_ms && a->accesses == b->accesses &&
           a->seed == b->seed && a->is_thorough == b->is_thorough;
}

double leff_lab_ask(struct leff_lab *lab, const struct leff_workload *workload,
                    enum leff_strategy strategy, enum leff_measure measure)
{
    for (size_t i = 0; i < lab->count; i++) {
        if (lab->trials[i].strategy == strategy && are_same(&lab->trials[i].workload, workload))
            return lab->trials[i].result.of[measure];
    }
    lab->trials = xgrow(lab->trials, &lab->room, lab->count + 1, sizeof *lab->trials);
    lab->trials[lab->count++] = (struct leff_trial){.workload = *workload, .strategy = strategy};
    return 0;
}

static void run_trial(void *context, size_t index, struct job *job)
{
    struct leff_trial *trial = &((struct leff_lab *)context)->trials[index];

    (void)job;
    trial->result = leff_try(&trial->workload, trial->strategy);
}

void leff_lab_run(struct leff_lab *lab, const struct jobs_settings *jobs)
{
    jobs_run(jobs, lab->count, run_trial, lab);
}
