#include "proxy/status/monitor.h"

#include <math.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/background.h"
#include "base/clock.h"
#include "base/loop.h"
#include "peering/group.h"
#include "placement/saving.h"
#include "proxy/settings.h"

#define SAMPLE_MS SECOND_MS
/* The load is the mean over this many samples. */
#define LOAD_SAMPLES 5

static const struct {
    int64_t step_ms;
    int64_t span_ms;
} resolutions[MONITOR_HISTORIES] = {
    {5 * SECOND_MS, 10 * MINUTE_MS},
    {10 * MINUTE_MS, DAY_MS},
    {6 * HOUR_MS, 30 * DAY_MS},
};

struct load_mark {
    int64_t at_ms;
    uint64_t requests;
};

struct monitor {
    struct metrics_sources sources;
    struct timer *timer;
    int64_t opened_ms;
    struct monitor_view view;
    struct load_mark marks[LOAD_SAMPLES];
    size_t oldest_mark;
    int64_t plan_came_ms;
    struct node_totals before_plan;
};

static void add_counters(struct node_totals *totals, const struct counters *counters)
{
    for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        enum body_source source = body_source_of(outcome);
        uint64_t requests = counters->requests[outcome];
        uint64_t bytes = counters->bytes[outcome];

        totals->requests[outcome] += requests;
        totals->bytes[outcome] += bytes;
        if (source != FROM_NONE) {
            totals->traffic.requests[source] += requests;
            totals->traffic.bytes[source] += bytes;
        }
    }
    totals->moved_bytes += counters->plain[COUNT_MOVED_BYTES];
    totals->storable_requests += counters->storable_requests;
    totals->saved_weight += counters->saved_weight;
    totals->storable_weight += counters->storable_weight;
}

static struct load_mark mark_load(const struct monitor_view *view)
{
    struct load_mark mark = {.at_ms = view->now_ms};

    for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        mark.requests += view->totals.requests[outcome];
    return mark;
}

static double requests_per_s(const struct monitor *monitor)
{
    struct load_mark from = monitor->marks[monitor->oldest_mark];
    struct load_mark to = mark_load(&monitor->view);

    return (double)(to.requests - from.requests) * SECOND_MS /
           (double)MAX(to.at_ms - from.at_ms, SAMPLE_MS);
}

static enum service_state service_state_of(const struct commons *commons)
{
    if (commons->life.is_draining)
        return SERVICE_DRAINING;
    return commons->settings->upstream.offline ? SERVICE_OFFLINE : SERVICE_NORMAL;
}

static struct vitals take_vitals(const struct monitor *monitor)
{
    const struct monitor_view *view = &monitor->view;
    const struct commons *commons = monitor->sources.commons;
    const struct cache_settings *cache = &commons->settings->cache;

    return (struct vitals){
        .state = service_state_of(commons),
        .uptime_s = (uint32_t)(view->now_ms / SECOND_MS),
        .connections = (uint32_t)view->gate.connections,
        .requests_per_s = (float)requests_per_s(monitor),
        .requests = traffic_all(view->totals.traffic.requests),
        .hits = traffic_hits(view->totals.traffic.requests),
        .memory = {view->store.bytes, cache->memory},
        .disk = {view->store.disk.bytes, cache->dir != NULL ? cache->disk : 0},
    };
}

static void score_plan(struct plan_score *score, const struct node_totals *before,
                       const struct node_totals *now, int64_t duration_ms)
{
    double weight = now->storable_weight - before->storable_weight;

    score->duration_ms = duration_ms;
    score->requests = now->storable_requests - before->storable_requests;
    score->moved_bytes = now->moved_bytes - before->moved_bytes;
    /* A sample may fall between a worker's two additions. */
    score->achieved_saving =
        weight > 0 ? fmin((now->saved_weight - before->saved_weight) / weight, 1) : NAN;
}

const struct monitor_view *monitor_look(struct monitor *monitor)
{
    const struct metrics_sources *sources = &monitor->sources;
    struct monitor_view *view = &monitor->view;
    struct node_totals totals = {0};

    view->now_ms = clock_steady_ms() - monitor->opened_ms;
    for (size_t i = 0; i < sources->worker_count; i++)
        add_counters(&totals, &sources->workers[i]->counters);
    for (size_t i = 0; i < MONITOR_HISTORIES; i++)
        history_add(&view->histories[i], view->now_ms, &view->totals.traffic, &totals.traffic);
    view->totals = totals;
    view->store = store_read_stats(sources->commons->store);
    view->gate = gate_read_stats(sources->commons->gate);
    view->vitals = take_vitals(monitor);
    score_plan(&view->current_plan, &monitor->before_plan, &totals,
               view->now_ms - monitor->plan_came_ms);
    return view;
}

static void on_sample_due(void *context)
{
    struct monitor *monitor = context;
    const struct monitor_view *view = monitor_look(monitor);
    struct group *group = monitor->sources.commons->group;

    monitor->marks[monitor->oldest_mark] = mark_load(view);
    monitor->oldest_mark = (monitor->oldest_mark + 1) % LOAD_SAMPLES;
    if (group != NULL)
        group_tell_vitals(group, &view->vitals);
}

static double predict_saving(const struct settings *settings, const struct demand_report *report,
                             const struct share *share)
{
    struct forecast forecast = {.tree = settings->group.tree,
                                .cache = settings->group.self,
                                .objective = settings->cache.objective,
                                .share = share};
    struct background_pace pace = {0};

    for (size_t i = 0; i < report->count; i++) {
        background_give_way_at(&pace, i);
        forecast_add(&forecast, &report->items[i]);
    }
    return forecast_saving(&forecast);
}

void monitor_note_plan(struct monitor *monitor, const struct demand_report *report,
                       const struct share *share)
{
    const struct commons *commons = monitor->sources.commons;
    const struct settings *settings = commons->settings;
    struct monitor_view *view = &monitor->view;

    view->last_plan = monitor_look(monitor)->current_plan;
    monitor->plan_came_ms = view->now_ms;
    monitor->before_plan = view->totals;
    view->current_plan = (struct plan_score){
        .exists = true,
        .began_ms = clock_wall_ms(),
        .predicted_saving = predict_saving(settings, report, share),
    };
    (void)snprintf(view->current_plan.planner, sizeof view->current_plan.planner, "%s",
                   tree_cache_name(settings->group.tree, group_planner(commons->group)));
    for (size_t i = 0; i < share->count; i++)
        view->current_plan.planned_objects += share->items[i].keep;
}

struct monitor *monitor_open(uv_loop_t *loop, const struct metrics_sources *sources)
{
    struct monitor *monitor = xcalloc(1, sizeof *monitor);

    monitor->sources = *sources;
    monitor->opened_ms = clock_steady_ms();
    for (size_t i = 0; i < MONITOR_HISTORIES; i++) {
        monitor->view.histories[i].step_ms = resolutions[i].step_ms;
        monitor->view.histories[i].room = (size_t)(resolutions[i].span_ms / resolutions[i].step_ms);
    }
    monitor->timer = timer_open(loop, on_sample_due, monitor);
    timer_repeat(monitor->timer, SAMPLE_MS);
    on_sample_due(monitor);
    return monitor;
}

void monitor_close(struct monitor *monitor)
{
    if (monitor == NULL)
        return;
    timer_close(monitor->timer);
    free(monitor);
}
