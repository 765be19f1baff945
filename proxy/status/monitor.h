/* proxy/status/monitor.h - samples the workers' counters each second: keeps the history, scores
 * each plan, and tells the group how this node is doing. Owned by its opener. Main thread only. */
#pragma once

#include "peering/vitals.h"
#include "placement/planner.h"
#include "proxy/admin/metrics.h"
#include "proxy/status/history.h"

#define MONITOR_HISTORIES 3

struct monitor;

/* All workers' counters together. */
struct node_totals {
    struct traffic traffic;
    uint64_t requests[OUTCOME_COUNT];
    uint64_t bytes[OUTCOME_COUNT];
    uint64_t moved_bytes;
    uint64_t storable_requests;
    double storable_weight;
    double saved_weight;
};

/* How a plan has done for this node's clients, from its arrival until the next's. */
struct plan_score {
    bool exists;
    char planner[TREE_MAX_NAME + 1];
    int64_t began_ms; /* By the wall clock. */
    int64_t duration_ms;
    uint64_t planned_objects;
    uint64_t requests;
    uint64_t moved_bytes;
    double predicted_saving; /* NaN if there was no demand, like the next. */
    double achieved_saving;
};

struct monitor_view {
    int64_t now_ms; /* Since the monitor was opened, like the histories' times. */
    struct node_totals totals;
    struct store_stats store;
    struct gate_stats gate;
    struct vitals vitals;
    struct history histories[MONITOR_HISTORIES];
    struct plan_score current_plan;
    struct plan_score last_plan;
};

/* Copies the sources, whose workers must outlive it. */
struct monitor *monitor_open(uv_loop_t *loop, const struct metrics_sources *sources);
/* Accepts NULL. */
void monitor_close(struct monitor *monitor);

/* Takes a sample now. The view is the monitor's, and changes with the next call or sample. */
const struct monitor_view *monitor_look(struct monitor *monitor);
/* A share has come, which was made from that report. Borrows both for the call. */
void monitor_note_plan(struct monitor *monitor, const struct demand_report *report,
                       const struct share *share);
