/* The worst cost alone would be blind to any move that helps another cache, so the search lowers a
 * sum of powers of all the costs. The power doubles from stage to stage. */
#include "placement/algorithms/balance.h"

#include "base/alloc.h"
#include "base/rng.h"
#include "placement/coverage.h"
#include "placement/fairness.h"

enum {
    FIRST_SQUARINGS = 3,
    LAST_SQUARINGS = 12,
    MOVES_PER_CHOICE = 20, /* In each stage, for each pair of a cache and an object. */
    MOST_WORK = 200000,    /* In each stage: moves times caches. */
    MOST_CHANGES = 16,
};

/* Beside the power, each cost itself counts this much, or the well-served caches would drift. */
#define PLAIN_WEIGHT 1e-9

struct change {
    struct placed_copy copy;
    bool is_added;
};

struct balancer {
    const struct problem *problem;
    uint32_t cache_count;
    struct placement *by_object; /* The copies of each object, in no order. */
    struct placement *by_cache;  /* The same copies. */
    uint64_t *rooms;             /* By cache, like the next three. */
    double *requests;
    double *costs;
    double *costs_before;
    struct coverage *coverage;
    struct change changes[MOST_CHANGES]; /* Of the move in hand. */
    size_t change_count;
    struct rng rng;
};

static size_t position_of(const struct placement *list, struct placed_copy copy)
{
    size_t at = 0;

    while (at < list->count &&
           (list->copies[at].object != copy.object || list->copies[at].cache != copy.cache))
        at++;
    return at;
}

static void apply_to(struct placement *list, struct change change)
{
    if (change.is_added) {
        placement_add(list, change.copy.object, change.copy.cache);
    } else {
        size_t at = position_of(list, change.copy);

        list->copies[at] = list->copies[--list->count];
    }
}

static void apply(struct balancer *balancer, struct change change)
{
    uint64_t size = balancer->problem->objects[change.copy.object].size;

    apply_to(&balancer->by_object[change.copy.object], change);
    apply_to(&balancer->by_cache[change.copy.cache], change);
    balancer->rooms[change.copy.cache] += change.is_added ? -size : size;
}

static void charge(struct balancer *balancer, uint32_t object, double sign)
{
    const struct placement *copies = &balancer->by_object[object];

    coverage_start(balancer->coverage, object);
    for (size_t i = 0; i < copies->count; i++)
        coverage_add(balancer->coverage, copies->copies[i].cache);
    coverage_charge(balancer->coverage, balancer->requests, sign, balancer->costs);
}

static bool has(const struct balancer *balancer, struct placed_copy copy)
{
    const struct placement *copies = &balancer->by_object[copy.object];

    return position_of(copies, copy) < copies->count;
}

/* Does nothing if the change is impossible, or the move has grown too long. */
static void try_change(struct balancer *balancer, struct placed_copy copy, bool is_added)
{
    struct change change = {copy, is_added};

    if (balancer->change_count == MOST_CHANGES || has(balancer, copy) == is_added ||
        (is_added && balancer->problem->objects[copy.object].size > balancer->rooms[copy.cache]))
        return;
    charge(balancer, copy.object, -1);
    apply(balancer, change);
    charge(balancer, copy.object, 1);
    balancer->changes[balancer->change_count++] = change;
}

static struct placed_copy draw_copy(struct balancer *balancer, uint32_t cache)
{
    const struct placement *copies = &balancer->by_cache[cache];

    return copies->copies[rng_below(&balancer->rng, copies->count)];
}

/* A cache takes a new copy or another cache's, and offers that one whatever has to make way. */
static void move_at_random(struct balancer *balancer)
{
    const struct problem *problem = balancer->problem;
    uint32_t giver = (uint32_t)rng_below(&balancer->rng, balancer->cache_count);
    bool is_taken = balancer->by_cache[giver].count > 0 && rng_below(&balancer->rng, 3) > 0;
    struct placed_copy copy = {
        .object = is_taken ? draw_copy(balancer, giver).object
                           : (uint32_t)rng_below(&balancer->rng, problem->object_count),
    };
    const struct problem_object *about = &problem->objects[copy.object];

    copy.cache = (uint32_t)rng_below(&balancer->rng, balancer->cache_count);
    if (has(balancer, copy) || about->want_count == 0 ||
        about->size > problem->capacities[copy.cache])
        return;
    if (is_taken && rng_below(&balancer->rng, 4) > 0)
        try_change(balancer, (struct placed_copy){copy.object, giver}, false);
    while (balancer->rooms[copy.cache] < about->size && balancer->by_cache[copy.cache].count > 0 &&
           balancer->change_count < MOST_CHANGES) {
        struct placed_copy victim = draw_copy(balancer, copy.cache);

        try_change(balancer, victim, false);
        if (giver != copy.cache)
            try_change(balancer, (struct placed_copy){victim.object, giver}, true);
    }
    try_change(balancer, copy, true);
}

static void undo_move(struct balancer *balancer)
{
    for (size_t i = balancer->change_count; i-- > 0;)
        apply(balancer, (struct change){balancer->changes[i].copy, !balancer->changes[i].is_added});
    memcpy(balancer->costs, balancer->costs_before,
           balancer->cache_count * sizeof *balancer->costs);
}

static double sum_of_powers(const struct balancer *balancer, double unit, int squarings)
{
    double sum = 0;

    for (uint32_t cache = 0; cache < balancer->cache_count; cache++) {
        double power = balancer->costs[cache] / unit;

        sum += PLAIN_WEIGHT * power;
        for (int i = 0; i < squarings; i++)
            power *= power;
        sum += power;
    }
    return sum;
}

static void descend(struct balancer *balancer, double unit, int squarings)
{
    uint64_t choices = (uint64_t)balancer->cache_count * balancer->problem->object_count;
    uint64_t moves = MIN(MOVES_PER_CHOICE * choices, MOST_WORK / MAX(balancer->cache_count, 1));
    double score = sum_of_powers(balancer, unit, squarings);

    while (moves-- > 0) {
        memcpy(balancer->costs_before, balancer->costs,
               balancer->cache_count * sizeof *balancer->costs);
        balancer->change_count = 0;
        move_at_random(balancer);

        double tried = sum_of_powers(balancer, unit, squarings);

        if (tried <= score)
            score = tried;
        else
            undo_move(balancer);
    }
}

static struct placement snapshot(const struct balancer *balancer)
{
    struct placement placement = {0};

    for (uint32_t cache = 0; cache < balancer->cache_count; cache++) {
        for (size_t i = 0; i < balancer->by_cache[cache].count; i++)
            placement_add(&placement, balancer->by_cache[cache].copies[i].object, cache);
    }
    placement_sort(&placement);
    return placement;
}

static void free_lists(struct placement *lists, size_t count)
{
    for (size_t i = 0; i < count; i++)
        placement_free(&lists[i]);
    free(lists);
}

/* Takes over `rival`. The total cost breaks a tie. */
static void keep_fairer(const struct problem *problem, struct placement *best,
                        struct placement rival)
{
    double gain = worst_cost_per_request(problem, best) - worst_cost_per_request(problem, &rival);

    if (gain > 0 ||
        (gain == 0 && placement_cost(problem, &rival) < placement_cost(problem, best))) {
        placement_free(best);
        *best = rival;
    } else {
        placement_free(&rival);
    }
}

static struct placement search(const struct problem *problem, const struct placement *start,
                               int first_squarings)
{
    uint32_t cache_count = tree_cache_count(problem->tree);
    struct balancer balancer = {
        .problem = problem,
        .cache_count = cache_count,
        .by_object = xcalloc(problem->object_count, sizeof *balancer.by_object),
        .by_cache = xcalloc(cache_count, sizeof *balancer.by_cache),
        .rooms = xcalloc(cache_count, sizeof *balancer.rooms),
        .requests = requests_by_cache(problem),
        .costs = cost_per_request_by_cache(problem, start),
        .costs_before = xcalloc(cache_count, sizeof *balancer.costs_before),
        .coverage = coverage_open(problem),
    };

    memcpy(balancer.rooms, problem->capacities, cache_count * sizeof *balancer.rooms);
    for (size_t i = 0; i < start->count; i++)
        apply(&balancer, (struct change){start->copies[i], true});

    struct placement best = snapshot(&balancer);
    double worst = worst_cost_per_request(problem, start);

    for (int squarings = first_squarings; squarings <= LAST_SQUARINGS && worst > 0; squarings++) {
        descend(&balancer, worst, squarings);

        struct placement reached = snapshot(&balancer);

        worst = worst_cost_per_request(problem, &reached);
        keep_fairer(problem, &best, reached);
    }
    coverage_close(balancer.coverage);
    free(balancer.costs_before);
    free(balancer.costs);
    free(balancer.requests);
    free(balancer.rooms);
    free_lists(balancer.by_cache, cache_count);
    free_lists(balancer.by_object, problem->object_count);
    return best;
}

struct placement balance(const struct problem *problem, const struct placement *start)
{
    return search(problem, start, FIRST_SQUARINGS);
}

struct placement balance_gently(const struct problem *problem, const struct placement *start)
{
    return search(problem, start, LAST_SQUARINGS - 1);
}
