#include "placement/algorithms/repack.h"

#include "base/alloc.h"
#include "placement/algorithms/knapsack.h"
#include "placement/algorithms/stakes.h"

/* A smaller part of a step's value is rounding, or a tie. */
#define LEAST_GAIN 1e-9
/* Settles ties, and is too small to settle anything else. */
#define NUDGE 1e-11
/* A step must gain this part of the value of the held copies that it gives up. Otherwise objects
 * would be moved at every plan to fill a cache's last few bytes. */
#define LOYALTY 0.1

enum side {
    FIRST,
    SECOND,
    SIDES
};

/* What an object is to one cache of the step. */
enum mark {
    PLACED = 1, /* Before the step. */
    HELD = 2,   /* The cache is among the problem's holders. */
    CHOSEN = 4, /* After the step. */
};

struct object_list {
    uint32_t *objects;
    size_t count;
    size_t room;
};

struct shelf {
    struct object_list placed;
    struct object_list held;
    double price; /* Of a byte at the margin, when it last chose. */
};

/* What copies in the step's caches would save, given those in all others. Zeroed between steps. */
struct prospect {
    double own[SIDES]; /* In the clusters that hold only that side. */
    double shared;     /* In those that hold both, where either's copy will do. */
};

struct repacker {
    const struct problem *problem;
    struct stake_list *stakes; /* By cluster. */
    struct shelf *shelves;     /* By cache. */
    uint64_t *sizes;           /* By object, like the next two. */
    struct prospect *prospects;
    uint8_t *marks[SIDES];
    struct offer *offers;
    uint32_t caches[SIDES]; /* Of the step. The second may be NO_CACHE. */
    struct object_list chosen[SIDES];
    uint64_t work;
};

static void list_add(struct object_list *list, uint32_t object)
{
    list->objects = xgrow(list->objects, &list->room, list->count + 1, sizeof *list->objects);
    list->objects[list->count++] = object;
}

static void count_copy(struct repacker *repacker, uint32_t cache, uint32_t object, bool is_added)
{
    const struct tree *tree = repacker->problem->tree;

    for (uint32_t cluster = tree_leaf(tree, cache); cluster != NO_CLUSTER;
         cluster = tree_cluster(tree, cluster)->parent) {
        struct stake *stake = stake_find(&repacker->stakes[cluster], object);

        if (stake != NULL)
            stake->copies = is_added ? stake->copies + 1 : stake->copies - 1;
    }
}

struct repacker *repacker_open(const struct problem *problem, const struct placement *start)
{
    struct repacker *repacker = xmalloc(sizeof *repacker);
    uint32_t count = problem->object_count;

    *repacker = (struct repacker){
        .problem = problem,
        .stakes = stakes_of(problem),
        .shelves = xcalloc(tree_cache_count(problem->tree), sizeof *repacker->shelves),
        .sizes = xcalloc(count, sizeof *repacker->sizes),
        .prospects = xcalloc(count, sizeof *repacker->prospects),
        .marks = {xcalloc(count, 1), xcalloc(count, 1)},
        .offers = xcalloc(count, sizeof *repacker->offers),
    };
    for (uint32_t object = 0; object < count; object++) {
        const struct problem_object *about = &problem->objects[object];

        repacker->sizes[object] = about->size;
        for (size_t i = 0; i < about->holder_count; i++)
            list_add(&repacker->shelves[problem->holders[about->first_holder + i]].held, object);
    }
    for (size_t i = 0; i < start->count; i++) {
        list_add(&repacker->shelves[start->copies[i].cache].placed, start->copies[i].object);
        count_copy(repacker, start->copies[i].cache, start->copies[i].object, true);
    }
    return repacker;
}

struct placement repacker_close(struct repacker *repacker)
{
    struct placement placement = {0};

    for (uint32_t cache = 0; cache < tree_cache_count(repacker->problem->tree); cache++) {
        struct shelf *shelf = &repacker->shelves[cache];

        for (size_t i = 0; i < shelf->placed.count; i++)
            placement_add(&placement, shelf->placed.objects[i], cache);
        free(shelf->placed.objects);
        free(shelf->held.objects);
    }
    for (enum side side = FIRST; side < SIDES; side++) {
        free(repacker->chosen[side].objects);
        free(repacker->marks[side]);
    }
    stakes_free(repacker->stakes, repacker->problem->tree);
    free(repacker->offers);
    free(repacker->prospects);
    free(repacker->sizes);
    free(repacker->shelves);
    free(repacker);
    placement_sort(&placement);
    return placement;
}

uint64_t repacker_work(const struct repacker *repacker)
{
    return repacker->work;
}

static enum side other(enum side side)
{
    return side == FIRST ? SECOND : FIRST;
}

static void mark_all(uint8_t *marks, const struct object_list *list, enum mark mark)
{
    for (size_t i = 0; i < list->count; i++)
        marks[list->objects[i]] |= (uint8_t)mark;
}

/* Adds up the stakes around the side's cache that no cache outside the step covers. */
static void appraise(struct repacker *repacker, enum side side)
{
    const struct tree *tree = repacker->problem->tree;
    const uint8_t *ours = repacker->marks[side];
    const uint8_t *theirs = repacker->marks[other(side)];

    for (uint32_t cluster = tree_leaf(tree, repacker->caches[side]); cluster != NO_CLUSTER;
         cluster = tree_cluster(tree, cluster)->parent) {
        const struct stake_list list = repacker->stakes[cluster];
        bool is_shared = cluster_has(tree_cluster(tree, cluster), repacker->caches[other(side)]);

        if (is_shared && side == SECOND)
            return;
        for (size_t i = 0; i < list.count; i++) {
            const struct stake *stake = &list.stakes[i];
            struct prospect *prospect = &repacker->prospects[stake->object];
            uint32_t copies = ours[stake->object] & PLACED;

            if (is_shared)
                prospect->shared +=
                    stake->value * (stake->copies == copies + (theirs[stake->object] & PLACED));
            else
                prospect->own[side] += stake->value * (stake->copies == copies);
        }
    }
}

/* What the first cache's copy is worth if the second would keep one for `rent`. */
static double value_to_first(const struct prospect *prospect, double rent)
{
    double subsidy = MAX(rent - prospect->own[SECOND], 0);

    return prospect->own[FIRST] + MIN(subsidy, prospect->shared);
}

static double value_to(const struct repacker *repacker, enum side side, uint32_t object,
                       double price)
{
    const struct prospect *prospect = &repacker->prospects[object];
    uint32_t partner = repacker->caches[other(side)];
    uint64_t size = repacker->sizes[object];

    if (partner == NO_CACHE || size > repacker->problem->capacities[partner])
        return prospect->own[side] + prospect->shared;
    if (side == FIRST)
        return value_to_first(prospect, price * (double)size);
    return prospect->own[SECOND] + (repacker->marks[FIRST][object] & CHOSEN ? 0 : prospect->shared);
}

/* A factor on the value, so that an object stays where it is held, or else where it is placed. */
static double inertia(const struct repacker *repacker, enum side side, uint32_t object)
{
    uint8_t ours = repacker->marks[side][object];
    uint8_t theirs = side == FIRST ? repacker->marks[SECOND][object] : 0;

    return 1 + LOYALTY * (!!(ours & HELD) - (theirs == (HELD | PLACED))) +
           NUDGE * ((ours & PLACED) - (theirs & PLACED));
}

/* Returns the price at the side's margin. */
static double choose(struct repacker *repacker, enum side side, double partners_price)
{
    uint64_t capacity = repacker->problem->capacities[repacker->caches[side]];
    size_t count = 0;

    for (uint32_t object = 0; object < repacker->problem->object_count; object++) {
        uint64_t size = repacker->sizes[object];
        double value = value_to(repacker, side, object, partners_price);

        if (value > 0 && size <= capacity)
            repacker->offers[count++] = (struct offer){
                value * inertia(repacker, side, object) / (double)size, size, object};
    }

    struct packing packing = knapsack_pack(repacker->offers, count, capacity);

    repacker->chosen[side].count = 0;
    for (size_t i = 0; i < packing.count; i++)
        list_add(&repacker->chosen[side], repacker->offers[i].object);
    mark_all(repacker->marks[side], &repacker->chosen[side], CHOSEN);
    repacker->work += repacker->problem->object_count + packing.steps + 1;
    return packing.price;
}

/* What the side's copies with that mark save. What both sides save counts for the first. */
static double saving_of(const struct repacker *repacker, enum side side, enum mark mark)
{
    const struct object_list *list = mark == CHOSEN
                                         ? &repacker->chosen[side]
                                         : &repacker->shelves[repacker->caches[side]].placed;
    double saving = 0;

    for (size_t i = 0; i < list->count; i++) {
        uint32_t object = list->objects[i];

        saving += repacker->prospects[object].own[side];
        if (side == FIRST || !(repacker->marks[FIRST][object] & mark))
            saving += repacker->prospects[object].shared;
    }
    return saving;
}

static double upheaval_of(const struct repacker *repacker, enum side side)
{
    const struct object_list *held = &repacker->shelves[repacker->caches[side]].held;
    double value = 0;

    for (size_t i = 0; i < held->count; i++) {
        const struct prospect *prospect = &repacker->prospects[held->objects[i]];

        if (repacker->marks[side][held->objects[i]] == (HELD | PLACED))
            value += prospect->own[side] + prospect->shared;
    }
    return LOYALTY * value;
}

static void adopt_choice(struct repacker *repacker, enum side side)
{
    uint32_t cache = repacker->caches[side];
    struct object_list before = repacker->shelves[cache].placed;
    struct object_list after = repacker->chosen[side];

    for (size_t i = 0; i < before.count; i++) {
        if (!(repacker->marks[side][before.objects[i]] & CHOSEN))
            count_copy(repacker, cache, before.objects[i], false);
    }
    for (size_t i = 0; i < after.count; i++) {
        if (!(repacker->marks[side][after.objects[i]] & PLACED))
            count_copy(repacker, cache, after.objects[i], true);
    }
    repacker->shelves[cache].placed = after;
    repacker->chosen[side] = before;
}

static bool step(struct repacker *repacker, uint32_t cache, uint32_t partner, double price)
{
    enum side end = partner == NO_CACHE ? SECOND : SIDES;
    size_t object_count = repacker->problem->object_count;
    double prices[SIDES] = {0};
    double before = 0;
    double after = 0;

    repacker->caches[FIRST] = cache;
    repacker->caches[SECOND] = partner;
    for (enum side side = FIRST; side < end; side++) {
        const struct shelf *shelf = &repacker->shelves[repacker->caches[side]];

        mark_all(repacker->marks[side], &shelf->placed, PLACED);
        mark_all(repacker->marks[side], &shelf->held, HELD);
    }
    for (enum side side = FIRST; side < end; side++)
        appraise(repacker, side);
    for (enum side side = FIRST; side < end; side++) {
        prices[side] = choose(repacker, side, price);
        before += saving_of(repacker, side, PLACED);
        after += saving_of(repacker, side, CHOSEN) - upheaval_of(repacker, side);
    }

    bool is_better = after > before * (1 + LEAST_GAIN);

    for (enum side side = FIRST; side < end; side++) {
        if (is_better)
            adopt_choice(repacker, side);
        if (is_better || partner == NO_CACHE)
            repacker->shelves[repacker->caches[side]].price = prices[side];
        memset(repacker->marks[side], 0, object_count);
    }
    memset(repacker->prospects, 0, object_count * sizeof *repacker->prospects);
    return is_better;
}

bool repack_cache(struct repacker *repacker, uint32_t cache)
{
    return step(repacker, cache, NO_CACHE, 0);
}

bool repack_pair(struct repacker *repacker, uint32_t cache, uint32_t partner, double markup)
{
    return step(repacker, cache, partner, repacker->shelves[partner].price * markup);
}
