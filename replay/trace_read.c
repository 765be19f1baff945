/* replay/trace_read.c - from logs to a trace. */
#include <inttypes.h>

#include "base/buf.h"
#include "base/log.h"
#include "replay/trace.h"

static bool add_all(struct trace *trace, struct log_reader *reader, uint64_t limit,
                    struct buf *name, struct error *err)
{
    while (trace->request_count < limit) {
        struct log_entry entry;
        enum log_result result = log_reader_next(reader, &entry, err);

        if (result != LOG_ENTRY)
            return result == LOG_END;
        buf_truncate(name, 0);
        buf_add_str(name, entry.site);
        buf_add_str(name, entry.url);

        struct trace_item *object = trace_items_intern(&trace->objects, buf_str(name));
        struct trace_request request = {
            .time_ms = entry.time_ms,
            .client = trace_items_intern(&trace->clients, entry.client)->number,
            .object = object->number,
            .logged_size = entry.status == 200 ? entry.size : 0,
        };

        if (entry.size > object->size) {
            trace->distinct_bytes += entry.size - object->size;
            object->size = entry.size;
        }
        if (!trace_add_request(trace, request, err))
            return false;
    }
    return true;
}

bool trace_read(struct trace *trace, char *const *paths, uint64_t limit, struct error *err)
{
    struct buf name = {0};
    bool ok = true;

    for (; ok && *paths != NULL; paths++) {
        struct log_reader *reader = log_reader_open(*paths, &trace->tally, err);

        ok = reader != NULL && add_all(trace, reader, limit, &name, err);
        if (reader != NULL)
            log_reader_close(reader);
    }
    buf_free(&name);
    return ok;
}

bool trace_load(struct trace *trace, char *const *paths, uint64_t limit, struct error *err)
{
    const struct log_tally *tally = &trace->tally;

    if (!trace_read(trace, paths, limit, err))
        return false;
    samples_log(&tally->unreadable, "unreadable lines");
    if (tally->cut_off)
        log_warning("the gzip data is cut off; using the lines before the cut");
    if (trace->request_count > 0)
        return true;

    uint64_t skipped = tally->readable[LOG_OTHER_METHOD] + tally->readable[LOG_OTHER_STATUS] +
                       tally->readable[LOG_DYNAMIC];

    if (skipped > 0)
        return error_set(err, "nothing to replay: no line is a GET that was answered 200 or 304 "
                              "and has neither \"?\" nor \"cgi-bin\" in its URL");
    if (tally->unreadable.count > 0)
        return error_set(err, "nothing to replay: no line is in Squid's native format, or the "
                              "Common or Combined one");
    return error_set(err, "nothing to replay: the log is empty");
}
