/* peering/redis_link.h - one connection to Redis, probed until it fails. The only code that sees
 * hiredis, whose writes need SIGPIPE ignored. The loop's thread only. */
#pragma once

#include <uv.h>

#include "base/address.h"

#define REDIS_PROBE_PERIOD_MS 500
/* With more than this unsent, the link counts as lost. */
#define REDIS_MAX_UNSENT (80 * MIB)

struct redis_link; /* Owned by its opener. */

/* None is called inside a call to the link, and only `lost` may close it. */
struct redis_link_events {
    void (*probe_answered)(void *context); /* The first time means that the link is ready. */
    void (*published)(void *context, struct str payload);
    void (*lost)(void *context, const char *why); /* The last call. */
};

enum redis_outcome {
    REDIS_GAVE_VALUE, /* Or said that it has done as asked. */
    REDIS_GAVE_NOTHING,
    REDIS_FAILED, /* It refused, or the link is lost. */
};

typedef void redis_answer_fn(void *context, enum redis_outcome outcome, struct str value);

/* With a channel the link subscribes to it, and takes no commands. Borrows channel and events. */
struct redis_link *redis_link_open(uv_loop_t *loop, const struct endpoint *server,
                                   const char *channel, const struct redis_link_events *events,
                                   void *context);
/* Sends what it can without waiting, and fails the commands left unanswered. Accepts NULL. */
void redis_link_close(struct redis_link *link);

/* Copies the words. If it returns true, `answer`, unless NULL, is called once, later. */
bool redis_link_send(struct redis_link *link, const struct str *words, size_t count,
                     redis_answer_fn *answer, void *context);
