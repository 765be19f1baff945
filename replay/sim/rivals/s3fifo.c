/* S3-FIFO (Yang, Zhang, Qiu, Yue and Vinayak, SOSP 2023), counted in bytes.
 *
 * A newcomer waits in a small queue. If it is used again there it moves on to the main queue, and
 * otherwise it leaves only a ghost, which lets it straight into the main queue if it returns. */
#include "base/alloc.h"
#include "base/list.h"
#include "replay/sim/rivals/stock.h"

#define SMALL_QUEUE_PARTS 10 /* The small queue's share is one of these. */
#define MOST_USES 3

enum queue_name {
    SMALL,
    MAIN,
    GHOSTS,
    QUEUE_COUNT
};

struct queued {
    struct list link;
    uint32_t object;
    uint8_t uses;
    enum queue_name queue;
};

struct queue {
    struct list items; /* Oldest first. */
    uint64_t bytes;
};

struct fifo_cache {
    struct sim *sim;
    uint32_t number;
    uint64_t capacity;
    struct queue queues[QUEUE_COUNT];
    struct table by_object;
};

static void enqueue(struct fifo_cache *cache, struct queued *item, enum queue_name name)
{
    item->queue = name;
    list_append(&cache->queues[name].items, &item->link);
    cache->queues[name].bytes += cache->sim->objects[item->object].room;
}

static void dequeue(struct fifo_cache *cache, struct queued *item)
{
    list_remove(&item->link);
    cache->queues[item->queue].bytes -= cache->sim->objects[item->object].room;
}

static struct queued *take_oldest(struct fifo_cache *cache, enum queue_name name)
{
    struct queued *item = CONTAINER_OF(list_pop(&cache->queues[name].items), struct queued, link);

    cache->queues[name].bytes -= cache->sim->objects[item->object].room;
    return item;
}

static void forget(struct fifo_cache *cache, struct queued *item)
{
    (void)table_remove(&cache->by_object, item->object);
    free(item);
}

static void advance_small_queue(struct fifo_cache *cache)
{
    struct queued *item = take_oldest(cache, SMALL);

    if (item->uses > 0) {
        item->uses = 0;
        enqueue(cache, item, MAIN);
        return;
    }
    directory_remove(cache->sim->directory, cache->number, item->object);
    enqueue(cache, item, GHOSTS);
    while (cache->queues[GHOSTS].bytes > cache->capacity - cache->capacity / SMALL_QUEUE_PARTS)
        forget(cache, take_oldest(cache, GHOSTS));
}

static void advance_main_queue(struct fifo_cache *cache)
{
    struct queued *item = take_oldest(cache, MAIN);

    if (item->uses > 0) {
        item->uses--;
        enqueue(cache, item, MAIN);
        return;
    }
    directory_remove(cache->sim->directory, cache->number, item->object);
    forget(cache, item);
}

static void make_room(struct fifo_cache *cache, uint64_t room)
{
    const struct queue *queues = cache->queues;

    while (queues[SMALL].bytes + queues[MAIN].bytes + room > cache->capacity) {
        if (queues[SMALL].bytes > cache->capacity / SMALL_QUEUE_PARTS || queues[MAIN].bytes == 0)
            advance_small_queue(cache);
        else
            advance_main_queue(cache);
    }
}

static void admit(void *stock, uint32_t number, uint32_t object, uint32_t source)
{
    struct fifo_cache *cache = (struct fifo_cache *)stock + number;
    uint64_t room = cache->sim->objects[object].room;

    (void)source;
    if (room > cache->capacity)
        return;

    struct queued *item = table_get(&cache->by_object, object);
    bool is_ghost = item != NULL;

    if (is_ghost) {
        dequeue(cache, item);
    } else {
        item = xmalloc(sizeof *item);
        *item = (struct queued){.object = object};
        (void)table_put(&cache->by_object, object, item);
    }
    make_room(cache, room);
    enqueue(cache, item, is_ghost ? MAIN : SMALL);
    directory_add(cache->sim->directory, cache->number, object);
}

static void touch(void *stock, uint32_t number, uint32_t object)
{
    struct fifo_cache *cache = (struct fifo_cache *)stock + number;
    struct queued *item = table_get(&cache->by_object, object);

    if (item->uses < MOST_USES)
        item->uses++;
}

static void *open_stock(struct sim *sim)
{
    struct fifo_cache *caches = xcalloc(sim->cache_count, sizeof *caches);

    for (uint32_t i = 0; i < sim->cache_count; i++) {
        caches[i] =
            (struct fifo_cache){.sim = sim, .number = i, .capacity = sim->job->capacities[i]};
        for (size_t queue = 0; queue < QUEUE_COUNT; queue++)
            list_init(&caches[i].queues[queue].items);
    }
    return caches;
}

static void close_stock(void *stock)
{
    struct fifo_cache *caches = stock;

    for (uint32_t i = 0; i < caches->sim->cache_count; i++) {
        size_t cursor = 0;

        for (struct queued *item; (item = table_next(&caches[i].by_object, &cursor)) != NULL;)
            free(item);
        table_free(&caches[i].by_object);
    }
    free(caches);
}

const struct stock_methods s3fifo_stock = {open_stock, close_stock, touch, touch, admit};
