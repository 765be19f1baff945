#include "replay/trace.h"

#include <inttypes.h>

#include "base/alloc.h"
#include "base/hash.h"

static void items_free(struct trace_items *items)
{
    for (size_t i = 0; i < items->count; i++)
        free(items->at[i]);
    free(items->at);
    table_free(&items->by_hash);
}

void trace_free(struct trace *trace)
{
    free(trace->requests);
    items_free(&trace->clients);
    items_free(&trace->objects);
    buf_free(&trace->scratch);
    *trace = (struct trace){0};
}

static struct trace_item *find_or_add(struct trace_items *items, struct str name)
{
    uint64_t hash = hash_str(name);
    uint64_t key = hash;
    struct trace_item *item = table_get(&items->by_hash, key);

    /* A name whose hash is taken lives under the next free key. */
    while (item != NULL && !str_equal(item->name, name))
        item = table_get(&items->by_hash, ++key);
    if (item != NULL)
        return item;

    item = xcalloc(1, sizeof *item + name.len);
    item->hash = hash;
    item->number = (uint32_t)items->count;
    item->name = (struct str){item->name_bytes, name.len};
    if (name.len > 0)
        memcpy(item->name_bytes, name.ptr, name.len);
    items->at = xgrow(items->at, &items->capacity, items->count + 1, sizeof(struct trace_item *));
    items->at[items->count++] = item;
    (void)table_put(&items->by_hash, key, item);
    return item;
}

static struct trace_item *find_or_add_object(struct trace *trace, const struct log_entry *entry)
{
    buf_truncate(&trace->scratch, 0);
    buf_add_str(&trace->scratch, entry->site);
    buf_add_str(&trace->scratch, entry->url);
    return find_or_add(&trace->objects, buf_str(&trace->scratch));
}

void trace_add(struct trace *trace, const struct log_entry *entry)
{
    struct trace_item *object = find_or_add_object(trace, entry);
    size_t count = trace->request_count;
    struct trace_request request = {
        .time_ms = entry->time_ms,
        .client = find_or_add(&trace->clients, entry->client)->number,
        .object = object->number,
    };

    if (entry->size > object->size) {
        trace->distinct_bytes += entry->size - object->size;
        object->size = entry->size;
    }
    if (count > 0)
        request.time_ms = MAX(request.time_ms, trace->requests[count - 1].time_ms);
    trace->requests = xgrow(trace->requests, &trace->request_capacity, count + 1, sizeof request);
    trace->requests[trace->request_count++] = request;
}

static bool add_all(struct trace *trace, struct log_reader *reader, uint64_t limit,
                    struct error *err)
{
    while (trace->request_count < limit) {
        struct log_entry entry;
        enum log_result result = log_reader_next(reader, &entry, err);

        if (result != LOG_ENTRY)
            return result == LOG_END;
        if (trace->request_count == TRACE_MAX_REQUESTS)
            return error_set(err, "the log has over %" PRIu64 " requests; split it or use --limit",
                             TRACE_MAX_REQUESTS);
        trace_add(trace, &entry);
    }
    return true;
}

bool trace_read(struct trace *trace, const char *path, uint64_t limit, struct error *err)
{
    struct log_reader *reader = log_reader_open(path, &trace->tally, err);

    if (reader == NULL)
        return false;

    bool ok = add_all(trace, reader, limit, err);

    log_reader_close(reader);
    return ok;
}
