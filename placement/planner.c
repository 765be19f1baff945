/* Merges the reports into a problem, has the algorithm solve it, and tells each cache its part. */
#include "placement/planner.h"

#include <float.h>
#include <math.h>

#include "base/alloc.h"
#include "placement/algorithms/autonomy.h"
#include "placement/coverage.h"
#include "placement/radix.h"

/* Few requests say little about where the next will come from. They are weighed against this
 * many that might come from anywhere. */
#define UNLOCATED_REQUESTS 1.0
/* A cache's demand for what it has already counts this much more. Otherwise objects of nearly equal
 * demand would trade places each epoch. */
#define HOLDER_BIAS 1.1
/* Of the group's requests for each byte of capacity. Less is not just chance. */
#define BUSY_ENOUGH 0.75

/* One cache's word on one object. */
struct sighting {
    uint64_t id;
    uint64_t size;
    float requests;
    uint32_t cache;
};

struct planner {
    const struct planner_input *input;
    /* The problem's tree is the scope, so its caches are numbered from this one of the input's. */
    uint32_t first_cache;
    const struct demand_report *reports;
    struct problem problem;
    double *spare;            /* By cache: see measure_spare_room(). */
    uint64_t *ids;            /* By object, rising. */
    struct coverage *planned; /* Of the object in hand, like the next. */
    struct coverage *present;
    struct share *shares;
    size_t *share_rooms;
};

static uint64_t by_id(const void *sighting)
{
    return ((const struct sighting *)sighting)->id;
}

static struct sighting *merge_reports(const struct planner *planner, size_t *count)
{
    uint32_t cache_count = tree_cache_count(planner->problem.tree);
    size_t reported = 0;

    for (uint32_t cache = 0; cache < cache_count; cache++)
        reported += planner->reports[cache].count;

    struct sighting *sightings = xcalloc(reported, sizeof *sightings);

    *count = 0;
    for (uint32_t cache = 0; cache < cache_count; cache++) {
        for (size_t i = 0; i < planner->reports[cache].count; i++) {
            const struct demand_item *item = &planner->reports[cache].items[i];

            if (item->size > 0 && item->requests > 0 && isfinite(item->requests))
                sightings[(*count)++] =
                    (struct sighting){item->id, item->size, item->requests, cache};
        }
    }
    radix_sort(sightings, *count, sizeof *sightings, by_id);
    return sightings;
}

/* Takes all the sightings of one object. */
static void add_object(struct planner *planner, const struct sighting *sightings, size_t count)
{
    const struct planner_input *input = planner->input;
    struct problem *problem = &planner->problem;
    uint32_t cache_count = tree_cache_count(problem->tree);
    uint64_t id = sightings[0].id;
    uint32_t object = problem->object_count;
    uint64_t size = 0;
    double requests = 0;

    for (size_t i = 0; i < count; i++) {
        size = MAX(size, sightings[i].size);
        requests += sightings[i].requests;
    }

    double trust = demand_expected(requests) / (requests + UNLOCATED_REQUESTS);

    if (trust == 0)
        return;
    planner->ids[object] = id;
    problem_add_object(problem, size, objective_weight(input->objective, size),
                       trust * UNLOCATED_REQUESTS);
    problem_set_exit_cost(
        problem, scope_exit_cost(input->tree, input->scope, id, input->holds, input->context));
    for (uint32_t cache = 0; cache < cache_count; cache++) {
        if (input->holds(input->context, planner->first_cache + cache, id))
            problem_add_holder(problem, cache);
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t cache = sightings[i].cache;
        bool is_held = problem_is_held_in(problem, object, tree_leaf(problem->tree, cache));

        problem_add_want(problem, cache,
                         trust * sightings[i].requests * (is_held ? HOLDER_BIAS : 1));
    }
}

/* For each cache, from 0 to 1, how much of its room the plan should manage. A cache as busy for its
 * size as the group does better alone, as it knows what was asked for since the reports. */
static double *measure_spare_room(const struct planner *planner, const struct sighting *sightings,
                                  size_t count)
{
    uint32_t cache_count = tree_cache_count(planner->problem.tree);
    double *spare = xcalloc(cache_count, sizeof *spare);
    double *requests = xcalloc(cache_count, sizeof *requests);
    double all_requests = 0;
    double all_capacity = 0;

    for (size_t i = 0; i < count; i++) {
        requests[sightings[i].cache] += sightings[i].requests;
        all_requests += sightings[i].requests;
    }
    for (uint32_t cache = 0; cache < cache_count; cache++)
        all_capacity += (double)planner->reports[cache].capacity;
    for (uint32_t cache = 0; cache < cache_count; cache++) {
        double due = all_requests * (double)planner->reports[cache].capacity / all_capacity;

        spare[cache] = due > 0 ? fmax(1 - requests[cache] / (BUSY_ENOUGH * due), 0) : 0;
    }
    free(requests);
    return spare;
}

static void pose_problem(struct planner *planner, const struct tree *tree)
{
    problem_init(&planner->problem, tree);
    for (uint32_t cache = 0; cache < tree_cache_count(tree); cache++)
        planner->problem.capacities[cache] = planner->reports[cache].capacity;

    size_t count = 0;
    struct sighting *sightings = merge_reports(planner, &count);

    planner->spare = measure_spare_room(planner, sightings, count);
    planner->ids = xcalloc(count, sizeof *planner->ids);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && sightings[end].id == sightings[first].id)
            end++;
        add_object(planner, &sightings[first], end - first);
    }
    free(sightings);
}

/* The cache's item for the object in hand, added if it has none. */
static struct share_item *share_item_for(struct planner *planner, uint32_t cache, uint32_t object)
{
    struct share *share = &planner->shares[cache];
    uint64_t id = planner->ids[object];

    if (share->count == 0 || share->items[share->count - 1].id != id) {
        share->items = xgrow(share->items, &planner->share_rooms[cache], share->count + 1,
                             sizeof *share->items);
        share->items[share->count++] = (struct share_item){.id = id, .home = NO_CACHE};
    }
    return &share->items[share->count - 1];
}

/* A move costs as much as a request over the same distance. */
static double move_cost(const struct planner *planner, uint32_t object, uint32_t from, uint32_t to)
{
    return tree_distance(planner->problem.tree, from, to) * planner->problem.objects[object].weight;
}

/* Nothing is fetched from an origin in order to place it. */
static bool is_worth_pulling(const struct planner *planner, uint32_t cache, uint32_t object)
{
    uint32_t source = coverage_nearest_other(planner->present, cache);

    return source != NO_CACHE &&
           coverage_gain(planner->present, cache) > move_cost(planner, object, source, cache);
}

static bool is_autonomous(const struct planner_input *input)
{
    return placement_algorithm_decider(input->algorithm) != DECIDER_PLANNER;
}

/* A copy is worth what it adds to those before it, so that only the first counts as the last. */
static void assign_copy(struct planner *planner, uint32_t cache, uint32_t object)
{
    struct share_item *item = share_item_for(planner, cache, object);
    double size = (double)planner->problem.objects[object].size;
    double say = is_autonomous(planner->input) ? 1 : planner->spare[cache];

    item->keep = true;
    item->worth = (float)fmin(say * coverage_gain(planner->planned, cache) / size, FLT_MAX);
    item->pull = say > 0 && is_worth_pulling(planner, cache, object);
    coverage_add(planner->planned, cache);
    if (item->pull)
        coverage_add(planner->present, cache);
}

/* The copy that would do most alone, and of equals one that exists. */
static uint32_t choose_last_copy(const struct planner *planner, const struct placed_copy *copies,
                                 size_t count)
{
    uint32_t best = copies[0].cache;
    double best_gain = coverage_gain(planner->planned, best);

    for (size_t i = 1; i < count; i++) {
        double gain = coverage_gain(planner->planned, copies[i].cache);

        if (gain > best_gain || (gain == best_gain && !coverage_has(planner->present, best))) {
            best = copies[i].cache;
            best_gain = gain;
        }
    }
    return best;
}

/* A cache offers its copy to the home, so none is named that would not repay the move. */
static void name_home(struct planner *planner, uint32_t cache, uint32_t object)
{
    struct share_item *item = share_item_for(planner, cache, object);
    uint32_t home = coverage_nearest_other(planner->planned, cache);

    if (home == NO_CACHE)
        return;

    double gain = (double)share_item_for(planner, home, object)->worth *
                  (double)planner->problem.objects[object].size;

    if (coverage_has(planner->present, home) || gain > move_cost(planner, object, cache, home))
        item->home = planner->first_cache + home;
}

/* Takes all the planned copies of one object. */
static void share_out(struct planner *planner, const struct placed_copy *copies, size_t count)
{
    const struct problem *problem = &planner->problem;
    uint32_t object = copies[0].object;
    const struct problem_object *about = &problem->objects[object];

    coverage_start(planner->planned, object);
    coverage_start(planner->present, object);
    for (size_t i = 0; i < about->holder_count; i++) {
        uint32_t holder = problem->holders[about->first_holder + i];

        coverage_add(planner->present, holder);
        /* Autonomous caches count on the copies of those that decide without them. */
        if (problem->capacities[holder] == 0 && is_autonomous(planner->input))
            coverage_add(planner->planned, holder);
    }

    uint32_t last_copy = choose_last_copy(planner, copies, count);

    assign_copy(planner, last_copy, object);
    for (size_t i = 0; i < count; i++) {
        if (copies[i].cache != last_copy)
            assign_copy(planner, copies[i].cache, object);
    }
    for (size_t i = 0; i < count; i++)
        name_home(planner, copies[i].cache, object);
    for (size_t i = 0; i < about->want_count; i++)
        name_home(planner, problem->wants[about->first_want + i].cache, object);
    for (size_t i = 0; i < about->holder_count; i++)
        name_home(planner, problem->holders[about->first_holder + i], object);
}

static void make_plan(const struct planner_input *input, struct share *shares)
{
    uint32_t cache_count = tree_cache_count(input->tree);
    uint32_t first_cache = tree_cluster(input->tree, input->scope)->first_cache;
    struct tree *tree = scope_tree(input->tree, input->scope);
    struct planner planner = {
        .input = input,
        .first_cache = first_cache,
        .reports = &input->reports[first_cache],
        .shares = &shares[first_cache],
    };

    pose_problem(&planner, tree);

    struct placement placement = placement_algorithm_run(input->algorithm, &planner.problem);

    memset(shares, 0, cache_count * sizeof *shares);
    planner.share_rooms = xcalloc(cache_count, sizeof *planner.share_rooms);
    planner.planned = coverage_open(&planner.problem);
    planner.present = coverage_open(&planner.problem);
    for (size_t first = 0, end = 0; first < placement.count; first = end) {
        while (end < placement.count &&
               placement.copies[end].object == placement.copies[first].object)
            end++;
        share_out(&planner, &placement.copies[first], end - first);
    }
    free(planner.spare);
    coverage_close(planner.present);
    coverage_close(planner.planned);
    free(planner.share_rooms);
    placement_free(&placement);
    problem_free(&planner.problem);
    free(planner.ids);
    tree_free(tree);
}

void planner_run(const struct planner_input *input, struct share *shares)
{
    if (is_autonomous(input))
        autonomy_run(input, make_plan, shares);
    else
        make_plan(input, shares);
}
