#include "replay/live/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "base/log.h"
#include "base/units.h"

#define TERMINAL_PERIOD_US 200000
#define LINE_PERIOD_US 5000000
#define CLEAR_LINE "\r\033[K"

static struct unit_text format_roughly(double seconds)
{
    static const struct {
        double seconds;
        const char *name;
    } units[] = {{86400, "days"}, {3600, "hours"}, {60, "minutes"}, {1, "seconds"}};
    struct unit_text out;
    size_t i = 0;

    while (i + 1 < COUNT_OF(units) && seconds < 2 * units[i].seconds)
        i++;
    (void)snprintf(out.text, sizeof out.text, "%.3g %s", seconds / units[i].seconds, units[i].name);
    return out;
}

void progress_announce_pace(const struct trace *trace, double speed)
{
    double seconds = (double)(trace->last_time_ms - trace->first_time_ms) / 1e3;

    log_info("the log spans %s, which takes %s at this speed", format_roughly(seconds).text,
             format_roughly(seconds / speed).text);
}

void progress_init(struct progress *progress, uint64_t total_requests)
{
    *progress = (struct progress){
        .total_requests = total_requests,
        .on_terminal = isatty(STDERR_FILENO) == 1,
    };
}

void progress_show(struct progress *progress, const struct results *so_far)
{
    int64_t period_us = progress->on_terminal ? TERMINAL_PERIOD_US : LINE_PERIOD_US;

    if (so_far->elapsed_us - progress->shown_us < period_us)
        return;
    progress->shown_us = so_far->elapsed_us;

    struct request_counts total = results_total(so_far);

    (void)fprintf(stderr,
                  "%s%3" PRIu64 "%%  %" PRIu64 " of %" PRIu64 " requests, %.0f/s, %" PRIu64
                  " failed, %s from the origin%s",
                  progress->on_terminal ? CLEAR_LINE : "",
                  total.requests * 100 / progress->total_requests, total.requests,
                  progress->total_requests,
                  (double)total.requests * 1e6 / (double)so_far->elapsed_us,
                  total.errors + total.wrong_bodies, format_size(so_far->origin.bytes).text,
                  progress->on_terminal ? "" : "\n");
}

void progress_end(const struct progress *progress)
{
    if (progress->on_terminal && progress->shown_us > 0)
        (void)fputs(CLEAR_LINE, stderr);
}
