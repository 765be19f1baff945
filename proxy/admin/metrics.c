#include "proxy/admin/metrics.h"

#include <inttypes.h>

#include "base/clock.h"
#include "proxy/group/keeper.h"
#include "proxy/peer/neighbours.h"
#include "proxy/publish/leases.h"
#include "proxy/strategy/strategist.h"
#include "proxy/tls/mint.h"
#include "proxy/wave/wave.h"

struct totals {
    uint64_t plain[COUNTER_KINDS];
    uint64_t requests[OUTCOME_COUNT];
    uint64_t bytes[OUTCOME_COUNT];
};

static void add_up(uint64_t *totals, const _Atomic uint64_t *counters, size_t count)
{
    for (size_t i = 0; i < count; i++)
        totals[i] += atomic_load_explicit(&counters[i], memory_order_relaxed);
}

/* The name tells a counter from a gauge. */
static void describe(struct buf *out, const char *name, const char *help)
{
    bool is_counter = str_ends_with(str_from(name), STR("_total"));

    buf_printf(out, "# HELP copse_%s %s\n# TYPE copse_%s %s\n", name, help, name,
               is_counter ? "counter" : "gauge");
}

static void write_metric(struct buf *out, const char *name, uint64_t value, const char *help)
{
    describe(out, name, help);
    buf_printf(out, "copse_%s %" PRIu64 "\n", name, value);
}

static void write_by_outcome(struct buf *out, const char *name, const uint64_t *values,
                             const char *help)
{
    describe(out, name, help);
    for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        buf_printf(out, "copse_%s{result=\"%s\"} %" PRIu64 "\n", name, outcome_label(outcome),
                   values[outcome]);
}

static void write_traffic(const struct metrics_sources *sources, struct buf *out)
{
    struct totals totals = {0};

    for (size_t i = 0; i < sources->worker_count; i++) {
        const struct counters *counters = &sources->workers[i]->counters;

        add_up(totals.plain, counters->plain, COUNTER_KINDS);
        add_up(totals.requests, counters->requests, OUTCOME_COUNT);
        add_up(totals.bytes, counters->bytes, OUTCOME_COUNT);
    }
    write_by_outcome(out, "requests_total", totals.requests,
                     "Requests of clients that have ended.");
    write_by_outcome(out, "response_bytes_total", totals.bytes, "Bytes of bodies sent to clients.");
#define X(name, metric, help) write_metric(out, metric "_total", totals.plain[COUNT_##name], help);
    COUNTERS(X)
#undef X
}

static void write_latency_of(const struct metrics_sources *sources, enum outcome outcome,
                             struct buf *out)
{
    const char *name = "copse_response_head_seconds";
    const char *result = outcome_label(outcome);
    uint64_t counts[LATENCY_BUCKETS] = {0};
    uint64_t sum_us = 0;
    uint64_t count = 0;

    for (size_t i = 0; i < sources->worker_count; i++) {
        const struct latency *latency = &sources->workers[i]->counters.latency[outcome];

        add_up(counts, latency->counts, LATENCY_BUCKETS);
        add_up(&sum_us, &latency->sum_us, 1);
    }
    for (size_t bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
        count += counts[bucket];
        buf_printf(out, "%s_bucket{result=\"%s\",le=\"", name, result);
        if (bucket < LATENCY_BUCKETS - 1)
            buf_printf(out, "%g", (double)latency_bound_us(bucket) / 1e6);
        else
            buf_add_str(out, STR("+Inf"));
        buf_printf(out, "\"} %" PRIu64 "\n", count);
    }
    buf_printf(out, "%s_sum{result=\"%s\"} %.6f\n", name, result, (double)sum_us / 1e6);
    buf_printf(out, "%s_count{result=\"%s\"} %" PRIu64 "\n", name, result, count);
}

static void write_latency(const struct metrics_sources *sources, struct buf *out)
{
    buf_add_str(out, STR("# HELP copse_response_head_seconds Time from a client's request to the "
                         "head of its response.\n"
                         "# TYPE copse_response_head_seconds histogram\n"));
    for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        if (outcome != OUTCOME_TUNNEL)
            write_latency_of(sources, outcome, out);
    }
}

static void write_process(const struct commons *commons, struct buf *out)
{
    describe(out, "build_info", "Always 1; the label has the version.");
    buf_add_str(out, STR("copse_build_info{version=\"" PACKAGE_VERSION "\"} 1\n"));
    write_metric(out, "start_time_seconds", (uint64_t)(commons->started_ms / SECOND_MS),
                 "When the node started, since 1970.");
}

static void write_clients(const struct commons *commons, struct buf *out)
{
    struct gate_stats gate = gate_read_stats(commons->gate);

    write_metric(out, "connections", gate.connections, "Open connections, tunnels included.");
    write_metric(out, "connections_limit", gate.most_connections,
                 "The setting limits.connections, or less if open files are short.");
    write_metric(out, "tunnels", gate.tunnels, "Open tunnels.");
    write_metric(out, "connections_refused_total", gate.refusals,
                 "Connections and tunnels refused at a limit.");
    write_metric(out, "access_log_lost_lines_total",
                 commons->access_log != NULL ? log_file_lost_lines(commons->access_log) : 0,
                 "Lines that the access log could not take.");
}

static void write_upstream(const struct commons *commons, struct buf *out)
{
    write_metric(out, "offline", commons->settings->upstream.offline, "1 in offline mode.");
    write_metric(out, "upstream_bandwidth_limit_bytes_per_second", commons->pacer->bytes_per_second,
                 "The setting upstream.bandwidth, or 0 without a limit.");
    write_metric(out, "upstream_paced_seconds_total", commons->pacer->waited_ms / 1000,
                 "Time that transfers have waited for their share of it, added up.");
}

static void write_certificates(const struct commons *commons, struct buf *out)
{
    const struct https_settings *https = &commons->settings->https;
    struct mint_stats mint = mint_read_stats(commons->mint);

    write_metric(out, "https_authority_expiry_time_seconds",
                 https_is_on(https) ? (uint64_t)(https->authority->expires_ms / SECOND_MS) : 0,
                 "When the authority expires, since 1970; 0 if nothing is inspected.");
    write_metric(out, "https_certificates", mint.held, "Certificates of hosts in memory.");
    write_metric(out, "https_certificates_made_total", mint.made, "Certificates signed.");
    write_metric(out, "https_certificate_failures_total", mint.failed,
                 "Certificates that were asked for, and could not be made.");
}

static void write_disk(const struct cache_settings *cache, const struct disk_stats *disk,
                       struct buf *out)
{
    write_metric(out, "disk_objects", disk->entries, "Objects and slices on disk.");
    write_metric(out, "disk_bytes", disk->bytes, "Space in use on disk, bookkeeping included.");
    write_metric(out, "disk_limit_bytes", cache->dir != NULL ? cache->disk : 0,
                 "The setting cache.disk, or 0 without a disk tier.");
    write_metric(out, "disk_placed_bytes", disk->placed_bytes,
                 "Space in use in the placed part of a partitioned disk tier.");
    write_metric(out, "disk_waiting_bytes", disk->waiting_bytes, "Bytes that wait to be written.");
    write_metric(out, "disk_evictions_total", disk->evictions, "Objects evicted from disk.");
    write_metric(out, "disk_reads_total", disk->reads, "Objects read from disk.");
    write_metric(out, "disk_writes_total", disk->writes, "Objects written to disk.");
    write_metric(out, "disk_damaged_total", disk->damaged,
                 "Objects dropped because they were damaged or could not be read.");
    write_metric(out, "disk_write_errors_total", disk->write_errors, "Writes that failed.");
    write_metric(out, "disk_dropped_writes_total", disk->dropped_writes,
                 "Writes that were not tried, as the disk was behind or failing.");
}

static void write_store(const struct commons *commons, struct buf *out)
{
    struct store_stats store = store_read_stats(commons->store);

    write_metric(out, "cache_objects", store.entries, "Objects in memory, stored or arriving.");
    write_metric(out, "cache_memory_bytes", store.bytes,
                 "Memory that stored objects take, bookkeeping included.");
    write_metric(out, "cache_memory_limit_bytes", commons->settings->cache.memory,
                 "The setting cache.memory.");
    write_metric(out, "cache_placed_bytes", store.placed_bytes,
                 "Memory in use in the placed part of a partitioned cache.");
    write_metric(out, "fill_memory_bytes", store.loose_bytes,
                 "Memory of the bodies that the cache does not hold yet, or any more.");
    write_metric(out, "cache_evictions_total", store.evictions, "Objects evicted from memory.");
    write_metric(out, "cache_refusals_total", store.refusals,
                 "Objects that were not worth the room.");
    write_disk(&commons->settings->cache, &store.disk, out);
}

static void write_group(const struct commons *commons, struct buf *out)
{
    struct keeper_stats keeper = keeper_read_stats(commons->keeper);
    struct group_stats group = {0};

    if (commons->group != NULL)
        group = group_read_stats(commons->group);
    write_metric(out, "group_redis_connected", group.redis_connected, "1 if Redis is reachable.");
    write_metric(out, "group_tree_nodes", tree_cache_count(commons->settings->group.tree),
                 "Nodes in the tree file, this one included; 1 for a node alone.");
    write_metric(out, "group_peers", group.peers_known, "Peers that are present, with digests.");
    write_metric(out, "group_messages_sent_total", group.messages_sent, "Messages sent to peers.");
    write_metric(out, "group_messages_received_total", group.messages_received,
                 "Messages received from peers.");
    write_metric(out, "group_messages_dropped_total", group.messages_dropped,
                 "Messages that were malformed, forged, replayed or of another version.");
    write_metric(out, "group_snapshots_loaded_total", group.snapshots_loaded,
                 "Whole digests loaded.");
    write_metric(out, "group_tree_mismatches", group.tree_mismatches,
                 "Nodes with the same secret whose tree files differ from this node's.");
    write_metric(out, "group_purges_sent_total", group.purges_sent, "Purges handed to Redis.");
    write_metric(out, "group_purges_received_total", group.purges_received,
                 "Purges received from peers.");
    write_metric(out, "publish_lease_held", leases_hold(commons),
                 "1 while the node can prove that it hears every announcement.");
    write_metric(out, "placement_tracked_objects", keeper.tracked_objects,
                 "Objects whose demand is counted.");
    write_metric(out, "placement_epochs_total", keeper.epochs, "Epochs that have ended.");
    describe(out, "placement_work_seconds",
             "From the last epoch's end until its share was applied; 0 until then.");
    buf_printf(out, "copse_placement_work_seconds %.3f\n", (double)keeper.work_ms / SECOND_MS);
    write_metric(out, "placement_plans_made_total", group.plans_made, "Plans made by this node.");
    write_metric(out, "placement_plans_taken_over_total", group.plans_taken_over,
                 "Plans that this node made in place of a planner that failed.");
    write_metric(out, "placement_shares_total", keeper.shares, "Plans received.");
    write_metric(out, "placement_planned_objects", keeper.planned_here,
                 "Objects that the current plan puts here.");
}

static void write_balance(const struct commons *commons, struct buf *out)
{
    struct wave_stats wave = wave_read_stats(commons->wave);

    write_metric(out, "balance_load", wave.load, "Requests served a second, in the last round.");
    write_metric(out, "balance_hot_documents", wave.hot_documents,
                 "Documents whose load may be shifted.");
    write_metric(out, "balance_kept_documents", wave.kept_documents,
                 "Hot documents that are kept to spare a parent.");
}

static void write_life(const struct life_stats *life, struct buf *out)
{
    write_metric(out, "reloads_total", life->reloads, "Reloads that put settings in force.");
    write_metric(out, "reload_failures_total", life->failed_reloads,
                 "Reloads that found a mistake, and changed nothing.");
    write_metric(out, "last_reload_failed", life->last_reload_failed,
                 "1 if the last reload failed, so that a restart would too.");
    write_metric(out, "draining", life->is_draining, "1 after SIGTERM.");
}

static void write_rules(const struct rulebook *book, struct buf *out)
{
    describe(out, "rule_requests_total",
             "Requests of clients that a rule matched, since the last reload.");
    for (size_t i = 0; i < book->count; i++)
        buf_printf(out, "copse_rule_requests_total{rule=\"%s\"} %" PRIu64 "\n",
                   book->rules[i]->name,
                   atomic_load_explicit(&book->rules[i]->requests, memory_order_relaxed));
}

void metrics_write(const struct metrics_sources *sources, struct buf *out)
{
    write_process(sources->commons, out);
    write_traffic(sources, out);
    write_latency(sources, out);
    write_clients(sources->commons, out);
    write_upstream(sources->commons, out);
    write_certificates(sources->commons, out);
    write_life(&sources->commons->life, out);
    write_rules(&sources->commons->settings->rules, out);
    write_store(sources->commons, out);
    write_group(sources->commons, out);
    write_balance(sources->commons, out);
    strategist_write_metrics(sources->commons->strategist, out);
    neighbours_write_metrics(sources->commons, out);
}
