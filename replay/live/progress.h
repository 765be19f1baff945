/* replay/live/progress.h - how far a replay is, on standard error: in place on a terminal, and
 * otherwise a line now and then. One thread at a time. */
#pragma once

#include "replay/live/results.h"

struct progress {
    uint64_t total_requests;
    bool on_terminal;
    int64_t shown_us; /* Into the replay; 0 until something is shown. */
};

/* Says how long a paced replay will take, so that a quiet stretch of the log, or a wrong clock in
 * it, does not pass for a hang. The trace is not empty. */
void progress_announce_pace(const struct trace *trace, double speed);

void progress_init(struct progress *progress, uint64_t total_requests);
/* Call as often as you like. */
void progress_show(struct progress *progress, const struct results *so_far);
/* Clears the terminal's line. */
void progress_end(const struct progress *progress);
