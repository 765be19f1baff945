#include "replay/live/report.h"

#include <inttypes.h>
#include <jansson.h>

#include "base/units.h"

/* In the order of the report. */
static const struct {
    enum source source;
    const char *label;
    const char *key;
} sources[SOURCE_COUNT] = {
    {SOURCE_LOCAL, "Local hits", "local_hits"},    {SOURCE_PEER, "Peer hits", "peer_hits"},
    {SOURCE_COLLAPSED, "Collapsed", "collapsed"},  {SOURCE_ORIGIN, "Misses", "misses"},
    {SOURCE_UNSTATED, "Not stated", "not_stated"},
};

static double percent(uint64_t part, uint64_t whole)
{
    return whole > 0 ? 100 * (double)part / (double)whole : 0;
}

static double seconds(int64_t us)
{
    return (double)us / 1e6;
}

static double milliseconds(int64_t us)
{
    return (double)us / 1e3;
}

static double per_second(uint64_t count, const struct results *results)
{
    return (double)count / seconds(MAX(results->elapsed_us, 1));
}

static void add_log_lines(const struct trace *trace, struct buf *out)
{
    const uint64_t *readable = trace->tally.readable;

    buf_printf(out, "Log              %zu requests by %zu clients for %zu objects (%s)\n",
               trace->request_count, trace->clients.count, trace->objects.count,
               format_size(trace->distinct_bytes).text);
    buf_printf(out,
               "Lines skipped    %" PRIu64 " not GET, %" PRIu64 " not 200 or 304, %" PRIu64
               " dynamic, %" PRIu64 " unreadable\n\n",
               readable[LOG_OTHER_METHOD], readable[LOG_OTHER_STATUS], readable[LOG_DYNAMIC],
               trace->tally.unreadable.count);
}

static void add_share(const char *label, uint64_t count, uint64_t requests, struct buf *out)
{
    buf_printf(out, "%-16s %9" PRIu64 "  %5.1f%%\n", label, count, percent(count, requests));
}

static void add_count_lines(const struct results *results, struct buf *out)
{
    struct request_counts total = results_total(results);

    buf_printf(out, "Requests         %9" PRIu64 "\n", total.requests);
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        uint64_t count = total.by_source[sources[i].source];

        if (count > 0 || sources[i].source != SOURCE_UNSTATED)
            add_share(sources[i].label, count, total.requests, out);
    }
    add_share("Errors", total.errors, total.requests, out);
    add_share("Wrong bodies", total.wrong_bodies, total.requests, out);
    buf_add_char(out, '\n');
    add_share("Origin requests", results->origin.requests, total.requests, out);
    buf_printf(out, "Origin bytes     %9s  %5.1f%% of the %s delivered\n\n",
               format_size(results->origin.bytes).text, percent(results->origin.bytes, total.bytes),
               format_size(total.bytes).text);
}

static void add_speed_lines(const struct report *report, struct buf *out)
{
    const struct results *results = report->results;
    const struct latency_summary *latency = &report->latency;
    struct request_counts total = results_total(results);

    if (results->latency_count > 0)
        buf_printf(out, "Latency (ms)     p50 %.2f, p90 %.2f, p99 %.2f, p99.9 %.2f, max %.2f\n",
                   milliseconds(latency->p50), milliseconds(latency->p90),
                   milliseconds(latency->p99), milliseconds(latency->p999),
                   milliseconds(latency->max));
    buf_printf(out, "Throughput       %.0f requests/s, %s/s, for %.2f s\n",
               per_second(total.requests, results),
               format_size((uint64_t)per_second(total.bytes, results)).text,
               seconds(results->elapsed_us));
    if (results->max_lag_us > 0)
        buf_printf(out, "Pace             at worst %.2f s behind\n", seconds(results->max_lag_us));
}

static void add_proxy_table(const struct results *results, struct buf *out)
{
    buf_printf(out, "\n%-24s %9s %11s %10s %8s\n", "Proxy", "Requests", "Local hits", "Peer hits",
               "Failed");
    for (size_t i = 0; i < results->proxy_count; i++) {
        const struct request_counts *counts = &results->proxies[i].counts;

        buf_printf(out, "%-24s %9" PRIu64 " %10.1f%% %9.1f%% %8" PRIu64 "\n",
                   results->proxies[i].address, counts->requests,
                   percent(counts->by_source[SOURCE_LOCAL], counts->requests),
                   percent(counts->by_source[SOURCE_PEER], counts->requests),
                   counts->errors + counts->wrong_bodies);
    }
}

void report_as_text(const struct report *report, struct buf *out)
{
    add_log_lines(report->trace, out);
    add_count_lines(report->results, out);
    add_speed_lines(report, out);
    if (report->results->proxy_count > 1)
        add_proxy_table(report->results, out);
}

static void set(json_t *object, const char *key, json_t *value)
{
    (void)json_object_set_new(object, key, value);
}

static void set_count(json_t *object, const char *key, uint64_t count)
{
    set(object, key, json_integer((json_int_t)count));
}

static void set_counts(json_t *object, const struct request_counts *counts)
{
    set_count(object, "requests", counts->requests);
    set_count(object, "errors", counts->errors);
    set_count(object, "wrong_bodies", counts->wrong_bodies);
    for (size_t i = 0; i < COUNT_OF(sources); i++)
        set_count(object, sources[i].key, counts->by_source[sources[i].source]);
    set_count(object, "bytes", counts->bytes);
}

static json_t *samples_json(const struct samples *samples)
{
    json_t *list = json_array();

    for (size_t i = 0; i < samples_kept(samples); i++)
        (void)json_array_append_new(list, json_string(samples->text[i]));
    return list;
}

static json_t *latency_json(const struct latency_summary *latency)
{
    return json_pack("{sf sf sf sf sf}", "p50", milliseconds(latency->p50), "p90",
                     milliseconds(latency->p90), "p99", milliseconds(latency->p99), "p999",
                     milliseconds(latency->p999), "max", milliseconds(latency->max));
}

static json_t *spells_json(const struct spells *spells)
{
    json_t *list = json_array();

    for (size_t i = 0; i < spells->count; i++) {
        const struct spell *spell = &spells->at[i];
        json_t *entry = json_object();

        set_count(entry, "errors", spell->errors);
        set(entry, "status", json_integer(spell->status));
        set(entry, "first_end_ms", json_integer(spell->first_end_ms));
        set(entry, "last_start_ms", json_integer(spell->last_start_ms));
        set(entry, "first_cause", json_string(spell->first_cause));
        (void)json_array_append_new(list, entry);
    }
    return list;
}

static json_t *proxies_json(const struct results *results)
{
    json_t *list = json_array();

    for (size_t i = 0; i < results->proxy_count; i++) {
        json_t *proxy = json_object();

        set(proxy, "address", json_string(results->proxies[i].address));
        set_counts(proxy, &results->proxies[i].counts);
        set(proxy, "error_spells", spells_json(&results->proxies[i].error_spells));
        (void)json_array_append_new(list, proxy);
    }
    return list;
}

static json_t *log_json(const struct trace *trace)
{
    const struct log_tally *tally = &trace->tally;
    json_t *log = json_object();

    set_count(log, "requests", trace->request_count);
    set_count(log, "clients", trace->clients.count);
    set_count(log, "objects", trace->objects.count);
    set_count(log, "distinct_bytes", trace->distinct_bytes);
    set_count(log, "other_method", tally->readable[LOG_OTHER_METHOD]);
    set_count(log, "other_status", tally->readable[LOG_OTHER_STATUS]);
    set_count(log, "dynamic", tally->readable[LOG_DYNAMIC]);
    set_count(log, "unreadable", tally->unreadable.count);
    set(log, "first_unreadable", samples_json(&tally->unreadable));
    set(log, "cut_off", json_boolean(tally->cut_off));
    return log;
}

static int add_json_text(const char *text, size_t len, void *out)
{
    buf_add(out, text, len);
    return 0;
}

void report_as_json(const struct report *report, struct buf *out)
{
    const struct results *results = report->results;
    struct request_counts total = results_total(results);
    json_t *root = json_object();

    set_counts(root, &total);
    set_count(root, "origin_requests", results->origin.requests);
    set_count(root, "origin_bytes", results->origin.bytes);
    set(root, "origin_bytes_percent", json_real(percent(results->origin.bytes, total.bytes)));
    set(root, "seconds", json_real(seconds(results->elapsed_us)));
    set(root, "requests_per_second", json_real(per_second(total.requests, results)));
    set(root, "bytes_per_second", json_real(per_second(total.bytes, results)));
    set(root, "latency_ms", latency_json(&report->latency));
    set(root, "max_lag_seconds", json_real(seconds(results->max_lag_us)));
    set(root, "complete", json_boolean(results->end == REPLAY_COMPLETE));
    set(root, "first_failures", samples_json(&results->failures));
    set(root, "proxies", proxies_json(results));
    set(root, "log", log_json(report->trace));
    (void)json_dump_callback(root, add_json_text, out, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
    buf_add_char(out, '\n');
    json_decref(root);
}
