/* Placement by epochs as Korupolu and Dahlin print it (section 4.2). Unlike the daemon's, it
 * fetches from origins in order to place, and drops whatever the placement leaves out. */
#include "base/alloc.h"
#include "placement/demand.h"
#include "placement/radix.h"
#include "replay/sim/classic.h"
#include "replay/sim/schemes.h"

/* The daemon's table leaves out demand under 0.05, and the paper's predictor nothing. Counting each
 * request this many times keeps it until it has faded to 5e-8, and changes no placement. */
#define REQUEST_WEIGHT (1U << 20)

enum use_of_cache {
    PLACEMENT_ONLY,
    STATIC_PARTITION,
    OVERLAY,
};

enum prediction {
    IDEAL,
    DAMPED,
};

struct variant {
    enum use_of_cache use;
    const char *algorithm;
    enum prediction prediction;
};

struct placer {
    struct sim *sim;
    const struct variant *variant;
    struct classic_group *group;
    struct demand_table **demand; /* By cache, with objects' numbers as ids. */
    struct trace_cursor ahead;    /* Of the ideal predictor. */
    size_t batch_size, batch_used;
};

struct forecast {
    uint32_t object;
    uint32_t cache;
    float requests;
};

static void count(struct placer *placer, uint32_t cache, uint32_t object)
{
    demand_count(placer->demand[cache], object, placer->sim->objects[object].room, REQUEST_WEIGHT);
}

static void count_coming_epoch(struct placer *placer)
{
    for (;; placer->batch_used++) {
        if (placer->batch_used == placer->batch_size) {
            placer->batch_size = trace_next_batch(&placer->ahead);
            placer->batch_used = 0;
        }

        const struct trace_request *request = &placer->ahead.batch[placer->batch_used];

        if (placer->batch_size == 0 || request->time_ms >= placer->sim->epoch_end_ms)
            return;
        count(placer, placer->sim->cache_of_client[request->client], request->object);
    }
}

static uint64_t by_object(const void *forecast)
{
    return ((const struct forecast *)forecast)->object;
}

/* Sorted by object, for the caller to free. */
static struct forecast *predict(struct placer *placer, size_t *total)
{
    struct forecast *forecasts = NULL;
    size_t room = 0;

    if (placer->variant->prediction == IDEAL)
        count_coming_epoch(placer);
    *total = 0;
    for (uint32_t cache = 0; cache < placer->sim->cache_count; cache++) {
        size_t item_count = 0;
        struct demand_item *items = demand_end_epoch(placer->demand[cache], SIZE_MAX, &item_count);

        forecasts = xgrow(forecasts, &room, *total + item_count + 1, sizeof *forecasts);
        for (size_t i = 0; i < item_count; i++)
            forecasts[(*total)++] =
                (struct forecast){(uint32_t)items[i].id, cache, items[i].requests};
        free(items);
    }
    radix_sort(forecasts, *total, sizeof *forecasts, by_object);
    return forecasts;
}

/* Those that have a copy win ties, so that equals do not change places for nothing. */
static void add_object(const struct sim *sim, struct problem *problem, uint32_t object)
{
    const struct sim_object *about = &sim->objects[object];
    uint32_t unseen = directory_copy_count(sim->directory, object);

    problem_add_object(problem, about->room, objective_weight(sim->options->objective, about->size),
                       0);
    for (uint32_t cache = 0; unseen > 0; cache++) {
        if (directory_holds(sim->directory, cache, object)) {
            problem_add_holder(problem, cache);
            unseen--;
        }
    }
}

/* The result is in the trace's numbers, and sorted. */
static struct placement plan(struct placer *placer)
{
    const struct sim *sim = placer->sim;
    size_t total = 0;
    struct forecast *forecasts = predict(placer, &total);
    uint32_t *objects = xcalloc(total, sizeof *objects);
    struct problem problem;

    problem_init(&problem, sim->tree);
    for (uint32_t cache = 0; cache < sim->cache_count; cache++) {
        const struct ranking *ranking = &placer->group->caches[cache].ranking;

        problem.capacities[cache] =
            placer->variant->use == OVERLAY ? ranking->open.capacity : ranking->placed.capacity;
    }
    for (size_t i = 0; i < total; i++) {
        if (i == 0 || forecasts[i].object != forecasts[i - 1].object) {
            objects[problem.object_count] = forecasts[i].object;
            add_object(sim, &problem, forecasts[i].object);
        }
        problem_add_want(&problem, forecasts[i].cache, forecasts[i].requests);
    }

    struct placement placement = placement_algorithm_run(
        placement_algorithm_find(str_from(placer->variant->algorithm)), &problem);

    for (size_t i = 0; i < placement.count; i++)
        placement.copies[i].object = objects[placement.copies[i].object];
    problem_free(&problem);
    free(objects);
    free(forecasts);
    return placement;
}

/* Of the caches that have the object now and those that got it earlier in the placement. */
static uint32_t nearest_source(const struct sim *sim, const struct placement *placement,
                               size_t position)
{
    struct placed_copy wanted = placement->copies[position];
    uint32_t nearest = directory_nearest(sim->directory, wanted.cache, wanted.object);

    if (nearest != NO_CACHE && !directory_holds(sim->directory, nearest, wanted.object))
        nearest = NO_CACHE;
    while (position-- > 0 && placement->copies[position].object == wanted.object) {
        uint32_t other = placement->copies[position].cache;

        if (nearest == NO_CACHE || directory_distance(sim->directory, wanted.cache, other) <
                                       directory_distance(sim->directory, wanted.cache, nearest))
            nearest = other;
    }
    return nearest;
}

/* Returns the copy at that position of the placement, fetching it if the cache lacks it. */
static struct classic_copy *obtain(struct placer *placer, const struct placement *placement,
                                   size_t position)
{
    struct sim *sim = placer->sim;
    struct placed_copy wanted = placement->copies[position];
    struct classic_copy *copy = classic_find(placer->group, wanted.cache, wanted.object);

    if (copy != NULL)
        return copy;

    uint32_t source = nearest_source(sim, placement, position);

    sim_count_move(sim, source, wanted.object);
    return classic_new_copy(wanted.object,
                            directory_distance(sim->directory, wanted.cache, source));
}

static void clear(struct classic_group *group, const struct section *section)
{
    for (struct heap_node *node; (node = heap_peek(&section->heap)) != NULL;) {
        struct classic_copy *copy = CONTAINER_OF(node, struct classic_copy, rank.node);

        classic_remove(group, copy);
        free(copy);
    }
}

static void reorganise(void *state)
{
    struct placer *placer = state;
    struct classic_group *group = placer->group;
    bool overlays = placer->variant->use == OVERLAY;
    struct placement placement = plan(placer);
    struct classic_copy **copies = xcalloc(placement.count, sizeof(struct classic_copy *));

    /* All is fetched before anything goes, so that no origin is asked for what a peer had. */
    for (size_t i = 0; i < placement.count; i++)
        copies[i] = obtain(placer, &placement, i);
    for (size_t i = 0; i < placement.count; i++) {
        if (copies[i]->rank.section != SECTION_NONE)
            classic_remove(group, copies[i]);
    }
    for (uint32_t cache = 0; cache < placer->sim->cache_count; cache++) {
        const struct ranking *ranking = &group->caches[cache].ranking;

        clear(group, overlays ? &ranking->open : &ranking->placed);
    }
    for (size_t i = 0; i < placement.count; i++) {
        copies[i]->is_placed = !overlays;
        classic_keep(group, placement.copies[i].cache, copies[i], placer->sim->tick);
    }
    free(copies);
    placement_free(&placement);
}

static double placed_share(const struct sim *sim, enum use_of_cache use)
{
    if (use == STATIC_PARTITION)
        return sim->options->share;
    return use == PLACEMENT_ONLY ? 1 : 0;
}

static void *open_placer(struct sim *sim)
{
    struct placer *placer = xcalloc(1, sizeof *placer);
    const struct variant *variant = sim->job->scheme->variant;
    double damping = variant->prediction == DAMPED ? sim->options->damping : 0;

    placer->sim = sim;
    placer->variant = variant;
    placer->group = classic_open(sim, REPLACE_GREEDY_DUAL, placed_share(sim, variant->use));
    placer->group->values_by_the_byte = true; /* As the placement does, or it would undo that. */
    placer->ahead.trace = sim->job->trace;
    placer->demand = xcalloc(sim->cache_count, sizeof(struct demand_table *));
    for (uint32_t cache = 0; cache < sim->cache_count; cache++)
        placer->demand[cache] = demand_open(sim->object_count, damping);
    return placer;
}

static void close_placer(void *state)
{
    struct placer *placer = state;

    for (uint32_t cache = 0; cache < placer->sim->cache_count; cache++)
        demand_close(placer->demand[cache]);
    classic_close(placer->group);
    free(placer->demand);
    free(placer);
}

static uint32_t request(void *state, uint32_t cache, uint32_t object)
{
    struct placer *placer = state;

    if (placer->sim->tick == 1)
        reorganise(placer); /* For the first epoch, which no other precedes. */
    if (placer->variant->prediction == DAMPED)
        count(placer, cache, object);
    return classic_request(placer->group, cache, object);
}

/* clang-format off */
#define SCHEME(use_name, use, use_text, algorithm, slow, prediction_name, prediction)         \
    {                                                                                         \
        .name = use_name "-" algorithm "-" prediction_name,                                   \
        .description = "Each epoch, " algorithm " placement by " prediction_name " prediction" \
                       use_text,                                                              \
        .variant = &(const struct variant){use, algorithm, prediction},                       \
        .is_slow = (slow),                                                                    \
        .open = open_placer,                                                                  \
        .close = close_placer,                                                                \
        .request = request,                                                                   \
        .end_epoch = reorganise,                                                              \
    }
#define BOTH_PREDICTIONS(...)            \
    SCHEME(__VA_ARGS__, "ideal", IDEAL), \
    SCHEME(__VA_ARGS__, "damped", DAMPED)
#define EVERY_ALGORITHM(...)                            \
    BOTH_PREDICTIONS(__VA_ARGS__, "mfu", false),        \
    BOTH_PREDICTIONS(__VA_ARGS__, "greedy", false),     \
    BOTH_PREDICTIONS(__VA_ARGS__, "amortizing", false), \
    BOTH_PREDICTIONS(__VA_ARGS__, "refined", true),     \
    BOTH_PREDICTIONS(__VA_ARGS__, "optimal", true)
/* clang-format on */

static const struct scheme schemes[] = {
    EVERY_ALGORITHM("place", PLACEMENT_ONLY, ", and no replacement"),
    EVERY_ALGORITHM("partition", STATIC_PARTITION, ", beside GreedyDual"),
    EVERY_ALGORITHM("overlay", OVERLAY, ", then GreedyDual"),
};

const struct scheme *classic_placement_scheme_at(size_t index)
{
    return index < COUNT_OF(schemes) ? &schemes[index] : NULL;
}
