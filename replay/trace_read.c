/* replay/trace_read.c - from logs to a trace. Requests are read under provisional numbers, sorted,
 * and numbered again, so the trace is the same however its lines were spread over files. */
#include "base/alloc.h"
#include "base/buf.h"
#include "base/hash.h"
#include "base/log.h"
#include "replay/sorter.h"
#include "replay/trace.h"

/* Marks the logged size of a 304 while it is sorted: it counts only toward the object's largest. */
#define NOT_MODIFIED (UINT64_C(1) << 63)
#define UNNUMBERED UINT32_MAX

struct reading {
    struct sorter sorter;
    struct trace_items clients; /* By provisional number, like the objects. */
    struct trace_items objects;
    struct buf name;
    uint64_t log_hash; /* Of what the current log has asked for. */
};

static struct str object_name(const struct log_entry *entry, struct buf *room)
{
    if (entry->site.len == 0 || entry->url.ptr[0] != '/')
        return entry->url;
    buf_truncate(room, 0);
    buf_add_str(room, entry->site);
    buf_add_str(room, entry->url);
    return buf_str(room);
}

static bool add_entry(struct reading *reading, const struct log_entry *entry, struct error *err)
{
    const struct trace_item *client = trace_items_intern(&reading->clients, entry->client);
    const struct trace_item *object =
        trace_items_intern(&reading->objects, object_name(entry, &reading->name));
    struct trace_request request = {
        .time_ms = entry->time_ms,
        .client = client->number,
        .object = object->number,
        .logged_size = entry->size | (entry->status == 200 ? 0 : NOT_MODIFIED),
    };

    reading->log_hash = hash_pair(reading->log_hash + client->hash, object->hash);
    return sorter_add(&reading->sorter, request, err);
}

static bool read_log(struct reading *reading, const char *path, uint64_t limit,
                     struct log_tally *tally, struct error *err)
{
    struct log_reader *reader = log_reader_open(path, tally, err);
    enum log_result result = LOG_ENTRY;

    if (reader == NULL)
        return false;
    reading->log_hash = 0;
    for (uint64_t count = 0; result == LOG_ENTRY && count < limit; count++) {
        struct log_entry entry;

        result = log_reader_next(reader, &entry, err);
        if (result == LOG_ENTRY && !add_entry(reading, &entry, err))
            result = LOG_FAILED;
    }
    log_reader_close(reader);
    return result != LOG_FAILED && sorter_end_log(&reading->sorter, reading->log_hash, err);
}

static void forget_numbers(struct trace_items *provisional)
{
    table_free(&provisional->by_hash);
    for (size_t i = 0; i < provisional->count; i++)
        provisional->at[i]->number = UNNUMBERED;
}

/* The first time, the item passes to `items`. */
static uint32_t final_number(struct trace_item *item, struct trace_items *items)
{
    if (item->number == UNNUMBERED)
        trace_items_adopt(items, item);
    return item->number;
}

static void free_unnumbered(struct trace_items *provisional)
{
    for (size_t i = 0; i < provisional->count; i++) {
        if (provisional->at[i]->number == UNNUMBERED)
            free(provisional->at[i]);
    }
    free(provisional->at);
}

static bool merge(struct reading *reading, uint64_t limit, struct trace *trace, struct error *err)
{
    struct trace_request request;

    sorter_start_merge(&reading->sorter);
    while (trace->request_count < limit && sorter_next(&reading->sorter, &request)) {
        struct trace_item *object = reading->objects.at[request.object];
        uint64_t size = request.logged_size & ~NOT_MODIFIED;

        if (size > object->size) {
            trace->distinct_bytes += size - object->size;
            object->size = size;
        }
        request.client = final_number(reading->clients.at[request.client], &trace->clients);
        request.object = final_number(object, &trace->objects);
        if (request.logged_size & NOT_MODIFIED)
            request.logged_size = 0;
        if (!trace_add_request(trace, request, err))
            return false;
    }
    return true;
}

bool trace_read(struct trace *trace, char *const *paths, uint64_t limit, struct error *err)
{
    struct reading reading = {0};
    bool ok = true;

    for (; ok && *paths != NULL; paths++)
        ok = read_log(&reading, *paths, limit, &trace->tally, err);
    forget_numbers(&reading.clients);
    forget_numbers(&reading.objects);
    ok = ok && merge(&reading, limit, trace, err);
    free_unnumbered(&reading.clients);
    free_unnumbered(&reading.objects);
    sorter_free(&reading.sorter);
    buf_free(&reading.name);
    return ok;
}

bool trace_load(struct trace *trace, char *const *paths, uint64_t limit, struct error *err)
{
    const struct log_tally *tally = &trace->tally;

    if (!trace_read(trace, paths, limit, err))
        return false;
    samples_log(&tally->unreadable, "unreadable lines");
    samples_log(&tally->guesses, "such guesses");
    if (tally->cut_off)
        log_warning("the gzip data is cut off; using the lines before the cut");
    if (trace->request_count > 0)
        return true;

    uint64_t skipped = tally->readable[LOG_OTHER_METHOD] + tally->readable[LOG_OTHER_STATUS] +
                       tally->readable[LOG_DYNAMIC];

    if (skipped > 0)
        return error_set(err, "no request to use: no line is a GET that was answered 200 or 304 "
                              "and has neither \"?\" nor \"cgi-bin\" in its URL");
    if (tally->unreadable.count > 0)
        return error_set(err, "no request to use: no line can be read; the formats are Squid's "
                              "native one, Common, Combined, W3C extended, JSON lines, and CSV or "
                              "TSV with a header");
    return error_set(err, "no request to use: the log is empty");
}
