#include "replay/sim/classic.h"

#include "base/alloc.h"

static struct classic_copy *copy_of(struct rank *rank)
{
    return CONTAINER_OF(rank, struct classic_copy, rank);
}

static struct appraisal appraise(void *context, struct rank *rank, uint32_t new_uses)
{
    const struct classic_group *group = context;
    const struct classic_copy *copy = copy_of(rank);
    const struct sim_object *about = &group->sim->objects[copy->object];
    double worth = copy->fetch_cost;

    (void)new_uses;
    if (group->values_by_the_byte)
        worth *=
            objective_weight(group->sim->options->objective, about->size) / (double)about->room;
    return (struct appraisal){.worth = worth, .placed = copy->is_placed};
}

static void list(struct classic_group *group, uint32_t cache, struct classic_copy *copy)
{
    copy->cache = cache;
    (void)table_put(&group->caches[cache].copies, copy->object, copy);
    directory_add(group->sim->directory, cache, copy->object);
}

static void unlist(struct classic_group *group, const struct classic_copy *copy)
{
    (void)table_remove(&group->caches[copy->cache].copies, copy->object);
    directory_remove(group->sim->directory, copy->cache, copy->object);
}

static void set_aside(void *context, struct rank *rank)
{
    struct classic_group *group = context;

    unlist(group, copy_of(rank));
    group->evicted = xgrow(group->evicted, &group->evicted_room, group->evicted_count + 1,
                           sizeof(struct classic_copy *));
    group->evicted[group->evicted_count++] = copy_of(rank);
}

struct classic_copy *classic_take_evicted(struct classic_group *group)
{
    return group->evicted_count > 0 ? group->evicted[--group->evicted_count] : NULL;
}

static void forget_evicted(struct classic_group *group)
{
    while (group->evicted_count > 0)
        free(classic_take_evicted(group));
}

struct classic_group *classic_open(struct sim *sim, enum replacement policy, double placed_share)
{
    struct classic_group *group = xcalloc(1, sizeof *group);

    group->sim = sim;
    group->caches = xcalloc(sim->cache_count, sizeof *group->caches);
    for (uint32_t cache = 0; cache < sim->cache_count; cache++) {
        uint64_t capacity = sim->job->capacities[cache];
        struct ranking_settings settings = {
            .policy = policy,
            .capacity = capacity,
            .placed_capacity =
                placed_share < 1 ? (uint64_t)((double)capacity * placed_share) : capacity,
            .context = group,
            .appraise = appraise,
            .evict = set_aside,
        };

        ranking_init(&group->caches[cache].ranking, &settings);
    }
    return group;
}

void classic_close(struct classic_group *group)
{
    for (uint32_t number = 0; number < group->sim->cache_count; number++) {
        struct classic_cache *cache = &group->caches[number];
        size_t cursor = 0;

        for (void *copy; (copy = table_next(&cache->copies, &cursor)) != NULL;)
            free(copy);
        table_free(&cache->copies);
        ranking_free(&cache->ranking);
    }
    forget_evicted(group);
    free(group->evicted);
    free(group->caches);
    free(group);
}

struct classic_copy *classic_new_copy(uint32_t object, double fetch_cost)
{
    struct classic_copy *copy = xmalloc(sizeof *copy);

    *copy = (struct classic_copy){.object = object, .fetch_cost = fetch_cost};
    return copy;
}

struct classic_copy *classic_find(const struct classic_group *group, uint32_t cache,
                                  uint32_t object)
{
    return table_get(&group->caches[cache].copies, object);
}

const struct classic_copy *classic_lowest(const struct classic_group *group, uint32_t cache)
{
    struct heap_node *node = heap_peek(&group->caches[cache].ranking.open.heap);

    return node != NULL ? CONTAINER_OF(node, struct classic_copy, rank.node) : NULL;
}

void classic_use(struct classic_group *group, struct classic_copy *copy, uint32_t uses,
                 uint64_t when)
{
    struct ranking *ranking = &group->caches[copy->cache].ranking;

    ranking_add_uses(&copy->rank, uses);
    ranking_stamp(ranking, &copy->rank, when);
    ranking_review(ranking, &copy->rank);
}

void classic_keep(struct classic_group *group, uint32_t cache, struct classic_copy *copy,
                  uint64_t when)
{
    struct ranking *ranking = &group->caches[cache].ranking;
    uint64_t room = group->sim->objects[copy->object].room;

    forget_evicted(group);
    if (!copy->is_placed && room <= ranking->open.capacity)
        ranking_make_room(ranking, room);
    if (ranking_admit(ranking, &copy->rank, room, when))
        list(group, cache, copy);
    else
        free(copy);
}

bool classic_host(struct classic_group *group, uint32_t cache, struct classic_copy *copy)
{
    uint64_t last_use = copy->rank.last_use;

    if (!ranking_admit_guest(&group->caches[cache].ranking, &copy->rank,
                             group->sim->objects[copy->object].room, group->sim->tick, last_use))
        return false;
    list(group, cache, copy);
    classic_use(group, copy, 0, last_use); /* Its value counts from the threshold that it raised. */
    return true;
}

void classic_remove(struct classic_group *group, struct classic_copy *copy)
{
    ranking_remove(&group->caches[copy->cache].ranking, &copy->rank);
    unlist(group, copy);
}

uint32_t classic_request(struct classic_group *group, uint32_t cache, uint32_t object)
{
    struct sim *sim = group->sim;
    struct classic_copy *copy = classic_find(group, cache, object);

    if (copy != NULL) {
        classic_use(group, copy, 0, sim->tick);
        return cache;
    }

    uint32_t source = sim_ask_peers(sim, cache, object);
    double cost = directory_distance(sim->directory, cache, source);

    classic_keep(group, cache, classic_new_copy(object, cost), sim->tick);
    return source;
}
