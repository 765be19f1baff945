#include "placement/algorithms/bottom_up.h"

#include "base/alloc.h"
#include "placement/algorithms/swap.h"
#include "placement/radix.h"

enum method {
    METHOD_MFU,
    METHOD_GREEDY,
    METHOD_AMORTIZING,
};

/* An object as the cluster in hand sees it. Zeroed between clusters. */
struct standing {
    double requests;
    struct item *primary;
};

/* What one cache's clients ask for, by rising object. */
struct wish_list {
    struct wish {
        uint32_t object;
        double requests;
    } * wishes;
    size_t count;
    size_t room;
};

struct pass {
    const struct problem *problem;
    struct wish_list *wanted;   /* By cache. */
    struct item_list *contents; /* By cache. */
    struct standing *standings; /* By object. */
    struct item_list missing;   /* From the cluster in hand. */
};

static void list_wants_by_cache(struct pass *pass)
{
    const struct problem *problem = pass->problem;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];

        for (size_t i = 0; i < about->want_count; i++) {
            const struct want *want = &problem->wants[about->first_want + i];
            struct wish_list *list = &pass->wanted[want->cache];

            list->wishes = xgrow(list->wishes, &list->room, list->count + 1, sizeof *list->wishes);
            list->wishes[list->count++] = (struct wish){object, want->requests};
        }
    }
}

static void add_up_requests(struct pass *pass, uint32_t cluster)
{
    const struct cluster *caches = tree_cluster(pass->problem->tree, cluster);

    for (uint32_t cache = caches->first_cache; cache < caches->end_cache; cache++) {
        const struct wish_list *wanted = &pass->wanted[cache];

        for (size_t i = 0; i < wanted->count; i++)
            pass->standings[wanted->wishes[i].object].requests += wanted->wishes[i].requests;
    }
    if (cluster != ROOT_CLUSTER)
        return;
    for (uint32_t object = 0; object < pass->problem->object_count; object++) {
        const struct problem_object *about = &pass->problem->objects[object];
        double *requests = &pass->standings[object].requests;

        *requests = (*requests + about->unlocated) * (1 - about->relief);
    }
}

static bool outranks(const struct item *a, const struct item *b)
{
    return a->benefit != b->benefit ? a->benefit > b->benefit : a->is_held && !b->is_held;
}

static void choose_primaries(struct pass *pass, const struct cluster *caches)
{
    for (uint32_t cache = caches->first_cache; cache < caches->end_cache; cache++) {
        for (size_t i = 0; i < pass->contents[cache].count; i++) {
            struct item *item = &pass->contents[cache].items[i];
            struct standing *standing = &pass->standings[item->object];

            item->is_primary = false;
            if (standing->primary == NULL || outranks(item, standing->primary))
                standing->primary = item;
        }
    }
}

/* The cluster's requests benefit the primary copy; without one, the object is missing. */
static void credit_object(struct pass *pass, uint32_t cluster, uint32_t object)
{
    const struct standing standing = pass->standings[object];

    if (standing.requests == 0)
        return;
    pass->standings[object] = (struct standing){0};
    if (standing.primary != NULL) {
        standing.primary->is_primary = true;
        standing.primary->benefit +=
            standing.requests * tree_cluster(pass->problem->tree, cluster)->gap;
        return;
    }
    item_list_add(&pass->missing, (struct item){
                                      .object = object,
                                      .is_held = problem_is_held_in(pass->problem, object, cluster),
                                      .benefit = standing.requests,
                                      .size = pass->problem->objects[object].size,
                                      .weight = pass->problem->objects[object].weight,
                                  });
}

static uint64_t held_first_then_by_object(const void *missing)
{
    const struct item *item = missing;

    return (uint64_t)!item->is_held << 32 | item->object;
}

/* Doubles that are not negative rise with their bits. */
static uint64_t most_valuable_first(const void *missing)
{
    double value = item_value_per_byte(missing);
    uint64_t bits;

    memcpy(&bits, &value, sizeof bits);
    return ~bits;
}

/* Steps 2 and 3 of the paper: adjusts the benefits, and values the missing objects. */
static void appraise(struct pass *pass, uint32_t cluster)
{
    const struct cluster *caches = tree_cluster(pass->problem->tree, cluster);
    struct item_list *missing = &pass->missing;

    missing->count = 0;
    add_up_requests(pass, cluster);
    choose_primaries(pass, caches);
    for (uint32_t cache = caches->first_cache; cache < caches->end_cache; cache++) {
        for (size_t i = 0; i < pass->wanted[cache].count; i++)
            credit_object(pass, cluster, pass->wanted[cache].wishes[i].object);
    }
    /* Sorted by requests before they become benefits, because a gap may be 0. */
    radix_sort(missing->items, missing->count, sizeof *missing->items, held_first_then_by_object);
    radix_sort(missing->items, missing->count, sizeof *missing->items, most_valuable_first);
    for (size_t i = 0; i < missing->count; i++)
        missing->items[i].benefit *= caches->gap;
}

static void fill_cache(struct pass *pass, uint32_t cache)
{
    uint64_t free_bytes = pass->problem->capacities[cache];

    for (size_t i = 0; i < pass->missing.count; i++) {
        uint64_t size = pass->missing.items[i].size;

        if (size <= free_bytes) {
            item_list_add(&pass->contents[cache], pass->missing.items[i]);
            free_bytes -= size;
        }
    }
}

static void climb(struct pass *pass, enum method method)
{
    const struct tree *tree = pass->problem->tree;
    double *potentials = xcalloc(tree_cluster_count(tree), sizeof *potentials);

    for (uint32_t number = tree_cluster_count(tree); number-- > 0;) {
        const struct cluster *cluster = tree_cluster(tree, number);

        if (cluster->is_cache) {
            appraise(pass, number);
            fill_cache(pass, cluster->first_cache);
        } else if (method != METHOD_MFU) {
            double potential = potentials[number];

            appraise(pass, number);
            if (cluster->gap > 0)
                potential =
                    swap_in(pass->problem, number, &pass->missing, pass->contents, potential);
            if (method == METHOD_AMORTIZING && number != ROOT_CLUSTER)
                potentials[cluster->parent] += potential;
        }
    }
    free(potentials);
}

static struct placement place(const struct problem *problem, enum method method)
{
    uint32_t cache_count = tree_cache_count(problem->tree);
    struct placement placement = {0};
    struct pass pass = {
        .problem = problem,
        .wanted = xcalloc(cache_count, sizeof *pass.wanted),
        .contents = xcalloc(cache_count, sizeof *pass.contents),
        .standings = xcalloc(problem->object_count, sizeof *pass.standings),
    };

    list_wants_by_cache(&pass);
    climb(&pass, method);
    for (uint32_t cache = 0; cache < cache_count; cache++) {
        for (size_t i = 0; i < pass.contents[cache].count; i++)
            placement_add(&placement, pass.contents[cache].items[i].object, cache);
        free(pass.contents[cache].items);
        free(pass.wanted[cache].wishes);
    }
    free(pass.missing.items);
    free(pass.standings);
    free(pass.contents);
    free(pass.wanted);
    placement_sort(&placement);
    return placement;
}

struct placement place_mfu(const struct problem *problem)
{
    return place(problem, METHOD_MFU);
}

struct placement place_greedy(const struct problem *problem)
{
    return place(problem, METHOD_GREEDY);
}

struct placement place_amortizing(const struct problem *problem)
{
    return place(problem, METHOD_AMORTIZING);
}
