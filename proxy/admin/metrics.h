/* proxy/admin/metrics.h - a node's figures in Prometheus's text format. The main thread only. */
#pragma once

#include "proxy/worker.h"

/* Borrows what it points at. */
struct metrics_sources {
    const struct commons *commons;
    struct worker *const *workers;
    size_t worker_count;
};

void metrics_write(const struct metrics_sources *sources, struct buf *out);
