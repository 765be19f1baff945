#include "placement/algorithms/distributed.h"

#include <string.h>

#include "base/alloc.h"
#include "placement/algorithms/bottom_up.h"
#include "placement/coverage.h"
#include "placement/radix.h"

#define WORD_BITS 64
#define NO_OPTION SIZE_MAX
/* A gain of less than this part of a cache's value is rounding. */
#define LEAST_GAIN 1e-12

/* An object that the deciding cache holds, or could use. */
struct option {
    double value; /* The paper's marginal value: what a copy here saves, given all the others. */
    uint64_t size;
    uint32_t object;
    bool is_held;
    bool is_chosen;
};

struct turns {
    const struct problem *problem;
    enum turn_goal goal;
    uint32_t cache_count;
    uint64_t *copies; /* For each object a row, with a bit for each cache. */
    size_t row_words;
    struct coverage *coverage;
    struct option *options; /* Scratch. */
    uint32_t taken;
    uint32_t settled; /* The caches that would change nothing, counting back from the last. */
};

static uint64_t *row_of(const struct turns *turns, uint32_t object)
{
    return &turns->copies[object * turns->row_words];
}

static bool has_copy(const struct turns *turns, uint32_t object, uint32_t cache)
{
    return (row_of(turns, object)[cache / WORD_BITS] >> cache % WORD_BITS & 1) != 0;
}

static void set_copy(struct turns *turns, uint32_t object, uint32_t cache, bool present)
{
    uint64_t *word = &row_of(turns, object)[cache / WORD_BITS];
    uint64_t bit = UINT64_C(1) << cache % WORD_BITS;

    *word = present ? *word | bit : *word & ~bit;
}

/* The first cache from `from` on that has a copy, or NO_CACHE. */
static uint32_t next_holder(const struct turns *turns, uint32_t object, uint32_t from)
{
    for (; from < turns->cache_count; from += WORD_BITS - from % WORD_BITS) {
        uint64_t rest = row_of(turns, object)[from / WORD_BITS] >> from % WORD_BITS;

        if (rest != 0)
            return from + (uint32_t)__builtin_ctzll(rest);
    }
    return NO_CACHE;
}

/* Equations 7 and 9, except that a cache's own copy never counts as the others' fallback. */
static double marginal_value(const struct turns *turns, uint32_t object, uint32_t cache)
{
    if (turns->goal == TURN_LOCAL)
        coverage_start_for(turns->coverage, object, cache);
    else
        coverage_start(turns->coverage, object);
    for (uint32_t holder = next_holder(turns, object, 0); holder != NO_CACHE;
         holder = next_holder(turns, object, holder + 1)) {
        if (holder != cache)
            coverage_add(turns->coverage, holder);
    }
    return coverage_gain(turns->coverage, cache);
}

static size_t list_options(const struct turns *turns, uint32_t cache, struct option *options)
{
    const struct problem *problem = turns->problem;
    size_t count = 0;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];
        struct option option = {
            .value = about->want_count > 0 ? marginal_value(turns, object, cache) : 0,
            .size = about->size,
            .object = object,
            .is_held = has_copy(turns, object, cache),
        };

        if (option.is_held || (option.value > 0 && option.size <= problem->capacities[cache]))
            options[count++] = option;
    }
    return count;
}

/* The bits of a double that is not negative rise with it. What is held wins a tie. */
static uint64_t by_falling_value_per_byte(const void *item)
{
    const struct option *option = item;
    double per_byte = option->value / (double)option->size;
    uint64_t bits;

    memcpy(&bits, &per_byte, sizeof bits);
    return ~(bits << 1 | option->is_held);
}

/* Chooses the option at `first`, if there is one, and then in order all that still fits. Returns
 * their value. */
static double fill(struct option *options, size_t count, uint64_t room, size_t first)
{
    double value = 0;

    if (first < count)
        room -= options[first].size;
    for (size_t i = 0; i < count; i++) {
        struct option *option = &options[i];

        option->is_chosen = i == first || (option->value > 0 && option->size <= room);
        if (option->is_chosen && i != first)
            room -= option->size;
        if (option->is_chosen)
            value += option->value;
    }
    return value;
}

/* Exact for equal sizes. Otherwise a few crumbs may shut out an object worth far more, so the most
 * valuable one that was left out is tried first too. The better try has half of the best value at
 * least. */
static double choose(struct option *options, size_t count, uint64_t capacity)
{
    radix_sort(options, count, sizeof *options, by_falling_value_per_byte);

    double in_order = fill(options, count, capacity, NO_OPTION);
    size_t left_out = NO_OPTION;
    double its_value = 0;

    for (size_t i = 0; i < count; i++) {
        if (!options[i].is_chosen && options[i].size <= capacity && options[i].value > its_value) {
            left_out = i;
            its_value = options[i].value;
        }
    }

    double around_it = fill(options, count, capacity, left_out);

    return around_it > in_order ? around_it : fill(options, count, capacity, NO_OPTION);
}

/* One site's decision. Marks what it should hold, and tells whether that is reason to change. */
static bool decide(struct option *options, size_t count, uint64_t capacity)
{
    double held_value = 0;
    uint64_t room = capacity;
    bool must_change = false;

    for (const struct option *option = options; option < options + count; option++) {
        if (!option->is_held)
            continue;
        held_value += option->value;
        must_change = must_change || option->size > room;
        room -= MIN(option->size, room);
    }
    return choose(options, count, capacity) > held_value * (1 + LEAST_GAIN) || must_change;
}

static bool take_turn(struct turns *turns, uint32_t cache)
{
    uint64_t capacity = turns->problem->capacities[cache];
    struct option *options = turns->options;

    if (capacity == 0)
        return false;

    size_t count = list_options(turns, cache, options);

    if (!decide(options, count, capacity))
        return false;
    for (size_t i = 0; i < count; i++)
        set_copy(turns, options[i].object, cache, options[i].is_chosen);
    return true;
}

bool turns_take(struct turns *turns)
{
    if (turns->settled == turns->cache_count ||
        turns->taken == TURNS_MAX_ROUNDS * turns->cache_count)
        return false;
    if (take_turn(turns, turns->taken++ % turns->cache_count))
        turns->settled = 0;
    turns->settled++;
    return true;
}

static void start_from_holders(struct turns *turns)
{
    const struct problem *problem = turns->problem;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];

        for (size_t i = 0; i < about->holder_count && about->want_count > 0; i++)
            set_copy(turns, object, problem->holders[about->first_holder + i], true);
    }
}

static void start_from_mfu(struct turns *turns)
{
    struct placement start = place_mfu(turns->problem);

    for (size_t i = 0; i < start.count; i++)
        set_copy(turns, start.copies[i].object, start.copies[i].cache, true);
    placement_free(&start);
}

struct turns *turns_open(const struct problem *problem, enum turn_goal goal)
{
    struct turns *turns = xcalloc(1, sizeof *turns);

    turns->problem = problem;
    turns->goal = goal;
    turns->cache_count = tree_cache_count(problem->tree);
    turns->row_words = (turns->cache_count + WORD_BITS - 1) / WORD_BITS;
    turns->copies = xcalloc(problem->object_count, turns->row_words * sizeof *turns->copies);
    turns->coverage = coverage_open(problem);
    turns->options = xcalloc(problem->object_count, sizeof *turns->options);
    if (problem->holder_count > 0)
        start_from_holders(turns);
    else
        start_from_mfu(turns);
    return turns;
}

void turns_close(struct turns *turns)
{
    coverage_close(turns->coverage);
    free(turns->options);
    free(turns->copies);
    free(turns);
}

struct placement turns_placement(const struct turns *turns)
{
    struct placement placement = {0};

    for (uint32_t object = 0; object < turns->problem->object_count; object++) {
        for (uint32_t cache = next_holder(turns, object, 0); cache != NO_CACHE;
             cache = next_holder(turns, object, cache + 1)) {
            if (turns->problem->capacities[cache] > 0)
                placement_add(&placement, object, cache);
        }
    }
    return placement;
}

static struct placement place_by_turns(const struct problem *problem, enum turn_goal goal)
{
    struct turns *turns = turns_open(problem, goal);

    while (turns_take(turns))
        continue;

    struct placement placement = turns_placement(turns);

    turns_close(turns);
    return placement;
}

struct placement place_distributed_local(const struct problem *problem)
{
    return place_by_turns(problem, TURN_LOCAL);
}

struct placement place_distributed_global(const struct problem *problem)
{
    return place_by_turns(problem, TURN_GLOBAL);
}
