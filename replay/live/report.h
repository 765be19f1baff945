/* replay/live/report.h - the findings of a replay, for people and for programs. No I/O. */
#pragma once

#include "base/buf.h"
#include "replay/live/results.h"

/* All borrowed. */
struct report {
    const struct trace *trace;
    const struct results *results;
    struct latency_summary latency;
};

/* Both add whole lines to `out`. */
void report_as_text(const struct report *report, struct buf *out);
void report_as_json(const struct report *report, struct buf *out);
