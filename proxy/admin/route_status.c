/* proxy/admin/route_status.c - GET /status. */
#include "base/clock.h"
#include "proxy/admin/routes.h"
#include "proxy/admin/status.h"
#include "proxy/fill/unkept.h"
#include "proxy/status/host_sketch.h"

#define TOP_HOSTS 10

static const char *const source_names[BODY_SOURCES] = {
    [FROM_LOCAL] = "local", [FROM_PEER] = "peer", [FROM_ORIGIN] = "origin"};

static json_t *describe_tier(struct tier_fill fill, uint64_t objects)
{
    json_t *tier = status_fill(fill);

    if (json_is_object(tier))
        json_object_set_new(tier, "objects", status_count(objects));
    return tier;
}

static json_t *describe_node(const struct commons *commons, const struct monitor_view *view)
{
    const struct vitals *vitals = &view->vitals;

    return json_pack("{so ss so ss so so sf so so}", "name", admin_json_text(commons->name),
                     "version", PACKAGE_VERSION, "uptime_s", status_count(vitals->uptime_s),
                     "state", status_state_name(vitals->state, "serving"), "connections",
                     status_count(view->gate.connections), "tunnels",
                     status_count(view->gate.tunnels), "requests_per_s",
                     (double)vitals->requests_per_s, "memory",
                     describe_tier(vitals->memory, view->store.entries), "disk",
                     describe_tier(vitals->disk, view->store.disk.entries));
}

static json_t *describe_by_source(const uint64_t *counts)
{
    json_t *object = json_object();

    for (enum body_source source = 0; source < BODY_SOURCES; source++)
        json_object_set_new(object, source_names[source], status_count(counts[source]));
    return object;
}

static json_t *describe_traffic(const struct node_totals *totals)
{
    const uint64_t *requests = totals->traffic.requests;
    const uint64_t *bytes = totals->traffic.bytes;

    return json_pack("{so so so so so so so so so}", "requests", describe_by_source(requests),
                     "bytes", describe_by_source(bytes), "hit_ratio",
                     status_ratio(traffic_hits(requests), traffic_all(requests)), "byte_hit_ratio",
                     status_ratio(traffic_hits(bytes), traffic_all(bytes)), "saved_bytes",
                     status_count(traffic_hits(bytes)), "tunnels",
                     status_count(totals->requests[OUTCOME_TUNNEL]), "tunnel_bytes",
                     status_count(totals->bytes[OUTCOME_TUNNEL]), "denied",
                     status_count(totals->requests[OUTCOME_DENIED]), "failed",
                     status_count(totals->requests[OUTCOME_FAILED]));
}

static json_t *describe_history(const struct history *history, int64_t opened_ms)
{
    json_t *requests = json_object();
    json_t *bytes = json_object();

    for (enum body_source source = 0; source < BODY_SOURCES; source++) {
        json_t *request_series = json_array();
        json_t *byte_series = json_array();

        for (size_t i = 0; i < history_length(history); i++) {
            const struct traffic *period = history_period(history, i);

            json_array_append_new(request_series, status_count(period->requests[source]));
            json_array_append_new(byte_series, status_count(period->bytes[source]));
        }
        json_object_set_new(requests, source_names[source], request_series);
        json_object_set_new(bytes, source_names[source], byte_series);
    }

    uint64_t step_s = (uint64_t)(history->step_ms / SECOND_MS);

    return json_pack("{so so so so so}", "step_s", status_count(step_s), "span_s",
                     status_count(step_s * history->room), "end_ms",
                     json_integer(opened_ms + history_end_ms(history)), "requests", requests,
                     "bytes", bytes);
}

static json_t *describe_histories(const struct monitor_view *view, int64_t wall_ms)
{
    json_t *histories = json_array();

    for (size_t i = 0; i < MONITOR_HISTORIES; i++)
        json_array_append_new(histories,
                              describe_history(&view->histories[i], wall_ms - view->now_ms));
    return histories;
}

static json_t *describe_host(const struct host_record *record)
{
    const struct host_counts *counts = &record->counts;

    return json_pack("{so so so so so so}", "host", admin_json_text(host_record_name(record)),
                     "requests", status_count(counts->requests), "bytes",
                     status_count(counts->bytes), "tunnels", status_count(counts->tunnels),
                     "hit_ratio", status_ratio(counts->hits, counts->requests - counts->tunnels),
                     "byte_hit_ratio",
                     status_ratio(counts->hit_bytes, counts->bytes - counts->tunnel_bytes));
}

static json_t *describe_busiest(struct host_list *hosts, enum host_order order)
{
    json_t *busiest = json_array();

    host_list_sort(hosts, order);
    for (size_t i = 0; i < MIN(hosts->count, TOP_HOSTS); i++)
        json_array_append_new(busiest, describe_host(&hosts->records[i]));
    return busiest;
}

static json_t *describe_hosts(const struct metrics_sources *sources)
{
    struct host_list hosts = {0};
    json_t *lists = json_object();

    for (size_t i = 0; i < sources->worker_count; i++)
        host_sketch_read(sources->workers[i]->hosts, &hosts);
    json_object_set_new(lists, "by_requests", describe_busiest(&hosts, HOSTS_BY_REQUESTS));
    json_object_set_new(lists, "by_bytes", describe_busiest(&hosts, HOSTS_BY_BYTES));
    free(hosts.records);
    return lists;
}

static json_t *describe_unkept(struct unkept *unkept)
{
    struct unkept_count counts[UNKEPT_REASON_COUNT];
    size_t count = unkept_read_counts(unkept, counts);
    json_t *reasons = json_array();

    for (size_t i = 0; i < count; i++)
        json_array_append_new(reasons, json_pack("{ss ss so}", "reason", counts[i].label, "text",
                                                 counts[i].text, "responses",
                                                 status_count(counts[i].responses)));
    return reasons;
}

static void serve_status(struct admin_call *call)
{
    const struct metrics_sources *sources = admin_call_sources(call);
    const struct commons *commons = sources->commons;
    const struct monitor_view *view = monitor_look(commons->monitor);
    const char *refusal = admin_call_refusal(call);
    int64_t wall_ms = clock_wall_ms();
    json_t *status = json_object();

    json_object_set_new(status, "now_ms", json_integer(wall_ms));
    json_object_set_new(status, "node", describe_node(commons, view));
    json_object_set_new(status, "traffic", describe_traffic(&view->totals));
    json_object_set_new(status, "history", describe_histories(view, wall_ms));
    json_object_set_new(status, "group", status_group(commons, view));
    json_object_set_new(status, "epoch", status_epoch(commons, view));
    json_object_set_new(status, "authority", status_authority(&commons->settings->https));
    json_object_set_new(status, "top_hosts",
                        refusal == NULL ? describe_hosts(sources) : json_null());
    json_object_set_new(status, "top_hosts_withheld",
                        refusal == NULL ? json_null() : json_string(refusal));
    json_object_set_new(status, "not_stored", describe_unkept(commons->unkept));
    admin_answer_json(call, 200, status);
}

const struct admin_route admin_status_route = {
    .method = METHOD_GET,
    .path = "/status",
    .summary = "how the node and its group are doing, in JSON",
    .is_open = true,
    .serve = serve_status,
};
