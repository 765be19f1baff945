#include "replay/sim/shelves.h"

#include "base/alloc.h"

struct stored {
    struct rank rank;
    uint32_t object;
};

struct shelf {
    struct shelves *shelves;
    uint32_t cache;
    struct ranking ranking;
    struct table by_object;
};

struct shelves {
    struct sim *sim;
    struct shelves_settings settings;
    struct shelf at[];
};

static struct appraisal on_appraise(void *context, struct rank *rank, uint32_t new_uses)
{
    const struct shelf *shelf = context;
    const struct shelves_settings *settings = &shelf->shelves->settings;

    if (settings->appraise == NULL)
        return (struct appraisal){0};
    return settings->appraise(settings->context, shelf->cache,
                              CONTAINER_OF(rank, struct stored, rank)->object, rank, new_uses);
}

static void unlist(struct shelf *shelf, const struct stored *stored)
{
    table_remove(&shelf->by_object, stored->object);
    directory_remove(shelf->shelves->sim->directory, shelf->cache, stored->object);
}

static void on_evict(void *context, struct rank *rank)
{
    struct shelf *shelf = context;
    const struct shelves_settings *settings = &shelf->shelves->settings;
    struct stored *stored = CONTAINER_OF(rank, struct stored, rank);

    unlist(shelf, stored);
    if (settings->evicted != NULL)
        settings->evicted(settings->context, shelf->cache, stored->object, rank);
    free(stored);
}

struct shelves *shelves_open(struct sim *sim, const struct shelves_settings *settings)
{
    struct shelves *shelves = xcalloc(1, sizeof *shelves + sim->cache_count * sizeof(struct shelf));

    shelves->sim = sim;
    shelves->settings = *settings;
    for (uint32_t cache = 0; cache < sim->cache_count; cache++) {
        struct shelf *shelf = &shelves->at[cache];
        uint64_t capacity = sim->job->capacities[cache];
        struct ranking_settings ranking = {
            .policy = settings->policy,
            .capacity = capacity,
            .placed_capacity = MIN((uint64_t)((double)capacity * settings->placed_share), capacity),
            .context = shelf,
            .appraise = on_appraise,
            .evict = on_evict,
        };

        shelf->shelves = shelves;
        shelf->cache = cache;
        ranking_init(&shelf->ranking, &ranking);
    }
    return shelves;
}

void shelves_close(struct shelves *shelves)
{
    for (uint32_t cache = 0; cache < shelves->sim->cache_count; cache++) {
        struct shelf *shelf = &shelves->at[cache];
        size_t cursor = 0;
        struct stored *stored;

        while ((stored = table_next(&shelf->by_object, &cursor)) != NULL)
            free(stored);
        table_free(&shelf->by_object);
        ranking_free(&shelf->ranking);
    }
    free(shelves);
}

static struct stored *find(const struct shelves *shelves, uint32_t cache, uint32_t object)
{
    if (!directory_holds(shelves->sim->directory, cache, object))
        return NULL;
    return table_get(&shelves->at[cache].by_object, object);
}

bool shelves_touch(struct shelves *shelves, uint32_t cache, uint32_t object)
{
    struct stored *stored = find(shelves, cache, object);

    if (stored != NULL)
        ranking_touch(&shelves->at[cache].ranking, &stored->rank, shelves->sim->tick);
    return stored != NULL;
}

bool shelves_stamp(struct shelves *shelves, uint32_t cache, uint32_t object)
{
    struct stored *stored = find(shelves, cache, object);

    if (stored != NULL)
        ranking_stamp(&shelves->at[cache].ranking, &stored->rank, shelves->sim->tick);
    return stored != NULL;
}

bool shelves_admit(struct shelves *shelves, uint32_t cache, uint32_t object, uint64_t last_use)
{
    const struct sim *sim = shelves->sim;
    struct shelf *shelf = &shelves->at[cache];
    struct stored *stored = xmalloc(sizeof *stored);

    *stored = (struct stored){.object = object};
    if (!ranking_admit_guest(&shelf->ranking, &stored->rank, sim->objects[object].room, sim->tick,
                             last_use)) {
        free(stored);
        return false;
    }
    table_put(&shelf->by_object, object, stored);
    directory_add(sim->directory, cache, object);
    return true;
}

void shelves_review(struct shelves *shelves, uint32_t cache)
{
    struct shelf *shelf = &shelves->at[cache];
    size_t cursor = 0;
    struct stored *stored;

    while ((stored = table_next(&shelf->by_object, &cursor)) != NULL)
        ranking_review(&shelf->ranking, &stored->rank);
    ranking_trim(&shelf->ranking);
}
