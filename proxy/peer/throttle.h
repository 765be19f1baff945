/* proxy/peer/throttle.h - holds background transfers to a rate. It lives inside its owner, on one
 * loop. */
#pragma once

#include "base/loop.h"
#include "base/str.h"

struct throttle {
    uint64_t bytes_per_second; /* The owner may change it at any time. */

    /* The rest is its own. */
    int64_t paid_until_us;
    struct timer *timer;
};

/* `reopened` is called when it is worth trying again after a refusal. */
void throttle_open(struct throttle *throttle, uv_loop_t *loop, void (*reopened)(void *context),
                   void *context);
void throttle_close(struct throttle *throttle);
/* Whether that many bytes may pass now. If so, they are counted. */
bool throttle_spend(struct throttle *throttle, size_t bytes);
