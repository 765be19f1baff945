#include "replay/trace.h"

#include <inttypes.h>

#include "base/alloc.h"
#include "base/hash.h"

/* So that client 7 and object 7 do not share a hash. */
enum {
    CLIENT_SALT = 1,
    OBJECT_SALT = 2
};

static void items_free(struct trace_items *items)
{
    for (size_t i = 0; i < items->count; i++)
        free(items->at[i]);
    free(items->at);
    table_free(&items->by_hash);
}

void trace_free(struct trace *trace)
{
    spool_free(&trace->requests);
    items_free(&trace->clients);
    items_free(&trace->objects);
    *trace = (struct trace){0};
}

void trace_items_adopt(struct trace_items *items, struct trace_item *item)
{
    item->number = (uint32_t)items->count;
    items->at = xgrow(items->at, &items->capacity, items->count + 1, sizeof(struct trace_item *));
    items->at[items->count++] = item;
}

static struct trace_item *add_item(struct trace_items *items, struct str name, uint64_t hash)
{
    struct trace_item *item = xcalloc(1, sizeof *item + name.len);

    item->hash = hash;
    item->name = (struct str){item->name_bytes, name.len};
    if (name.len > 0)
        memcpy(item->name_bytes, name.ptr, name.len);
    trace_items_adopt(items, item);
    return item;
}

struct trace_item *trace_items_intern(struct trace_items *items, struct str name)
{
    uint64_t hash = hash_str(name);
    uint64_t key = hash;
    struct trace_item *item = table_get(&items->by_hash, key);

    /* A name whose hash is taken lives under the next free key. */
    while (item != NULL && !str_equal(item->name, name))
        item = table_get(&items->by_hash, ++key);
    if (item == NULL) {
        item = add_item(items, name, hash);
        (void)table_put(&items->by_hash, key, item);
    }
    return item;
}

uint32_t trace_add_client(struct trace *trace)
{
    return add_item(&trace->clients, STR(""), hash_pair(CLIENT_SALT, trace->clients.count))->number;
}

uint32_t trace_add_object(struct trace *trace, uint64_t size)
{
    struct trace_item *object =
        add_item(&trace->objects, STR(""), hash_pair(OBJECT_SALT, trace->objects.count));

    object->size = size;
    trace->distinct_bytes += size;
    return object->number;
}

bool trace_add_request(struct trace *trace, struct trace_request request, struct error *err)
{
    if (trace->request_count == TRACE_MAX_REQUESTS)
        return error_set(err, "there are over %" PRIu64 " requests; use fewer, as with --limit",
                         TRACE_MAX_REQUESTS);
    if (trace->request_count == 0)
        trace->first_time_ms = request.time_ms;
    else
        request.time_ms = MAX(request.time_ms, trace->last_time_ms);
    if (!spool_add(&trace->requests, request, err))
        return false;
    trace->last_time_ms = request.time_ms;
    trace->request_count++;
    return true;
}

size_t trace_next_batch(struct trace_cursor *cursor)
{
    size_t total = cursor->trace->request_count;
    size_t count = cursor->next < total ? MIN(TRACE_BATCH, total - cursor->next) : 0;

    spool_read(&cursor->trace->requests, cursor->next, count, cursor->batch);
    cursor->next += count;
    return count;
}
