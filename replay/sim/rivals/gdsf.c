/* GreedyDual-Size-Frequency (Cherkasova, 1998). A copy ranks at the cache's age at its last use,
 * plus its uses times what fetching it cost, for each byte. As in Squid, a newcomer is stored
 * first, and may itself be what is then evicted; the daemon's ranking would refuse it instead. */
#include "base/alloc.h"
#include "base/heap.h"
#include "replay/sim/rivals/stock.h"

struct ranked {
    struct heap_node node;
    double worth_of_use;
    uint32_t uses;
    uint32_t object;
};

struct gdsf_cache {
    struct sim *sim;
    uint64_t used;
    double age; /* The rank of the last copy evicted. */
    struct heap heap;
    struct table by_object;
};

static void *open_stock(struct sim *sim)
{
    struct gdsf_cache *caches = xcalloc(sim->cache_count, sizeof *caches);

    for (uint32_t i = 0; i < sim->cache_count; i++)
        caches[i].sim = sim;
    return caches;
}

static void close_stock(void *stock)
{
    struct gdsf_cache *caches = stock;

    for (uint32_t i = 0; i < caches->sim->cache_count; i++) {
        for (size_t at = 0; at < caches[i].heap.count; at++)
            free(CONTAINER_OF(caches[i].heap.nodes[at], struct ranked, node));
        heap_free(&caches[i].heap);
        table_free(&caches[i].by_object);
    }
    free(caches);
}

static void set_rank(const struct gdsf_cache *cache, struct ranked *copy)
{
    copy->node.key = cache->age + copy->uses * copy->worth_of_use;
    copy->node.tiebreak = cache->sim->tick;
}

static void add_uses(struct gdsf_cache *cache, uint32_t object, uint32_t uses)
{
    struct ranked *copy = table_get(&cache->by_object, object);

    copy->uses += uses;
    set_rank(cache, copy);
    heap_update(&cache->heap, &copy->node);
}

static void touch(void *stock, uint32_t number, uint32_t object)
{
    add_uses((struct gdsf_cache *)stock + number, object, 1);
}

static void renew(void *stock, uint32_t number, uint32_t object)
{
    add_uses((struct gdsf_cache *)stock + number, object, 0);
}

static void evict_lowest(struct gdsf_cache *cache, uint32_t number)
{
    struct ranked *victim = CONTAINER_OF(heap_pop(&cache->heap), struct ranked, node);

    cache->age = victim->node.key;
    cache->used -= cache->sim->objects[victim->object].room;
    (void)table_remove(&cache->by_object, victim->object);
    directory_remove(cache->sim->directory, number, victim->object);
    free(victim);
}

static void admit(void *stock, uint32_t number, uint32_t object, uint32_t source)
{
    struct gdsf_cache *cache = (struct gdsf_cache *)stock + number;
    const struct sim *sim = cache->sim;
    uint64_t room = sim->objects[object].room;

    if (room > sim->job->capacities[number])
        return;

    double cost = directory_distance(sim->directory, number, source) *
                  objective_weight(sim->options->objective, sim->objects[object].size);
    struct ranked *copy = xmalloc(sizeof *copy);

    *copy = (struct ranked){.worth_of_use = cost / (double)room, .uses = 1, .object = object};
    set_rank(cache, copy);
    heap_push(&cache->heap, &copy->node);
    cache->used += room;
    (void)table_put(&cache->by_object, object, copy);
    directory_add(sim->directory, number, object);
    while (cache->used > sim->job->capacities[number])
        evict_lowest(cache, number);
}

const struct stock_methods gdsf_stock = {open_stock, close_stock, touch, renew, admit};
const struct stock_methods gdsf_shared_stock = {open_stock, close_stock, touch, touch, admit};
