/* replay/live/replayer.h - sends a trace through live proxies to an origin of its own. */
#pragma once

#include "replay/live/results.h"

#define REPLAY_MAX_PROXIES 1024
#define REPLAY_MAX_CONCURRENCY 1024

struct replay_settings {
    char **proxies; /* Each is HOST:PORT. A client's hash picks its proxy by position. */
    size_t proxy_count;
    struct endpoint origin; /* Port 0 is any free one. */
    size_t concurrency;     /* The most requests under way at once. */
    double speed;           /* A multiple of the log's pace, or 0 for flat out. */
    int64_t timeout_ms;     /* A request fails once its proxy has been silent for so long. */
};

struct replay_observer {
    void (*progress)(void *context, const struct results *so_far); /* A few times a second. */
    void *context;
    int stop_fd; /* Once it is readable, the replay ends as interrupted. */
};

/* Blocks until the end. The trace is not empty, and `results` is newly initialised for the same
 * proxies. Fails only if the replay cannot be run: failed requests are results. */
bool replayer_run(const struct trace *trace, const struct replay_settings *settings,
                  const struct replay_observer *observer, struct results *results,
                  struct error *err);
