#include "proxy/peer/throttle.h"

#include "base/clock.h"
#include "base/macros.h"

/* What was not used for this long may be used at once. */
#define BURST_US 100000

void throttle_open(struct throttle *throttle, uv_loop_t *loop, void (*reopened)(void *context),
                   void *context)
{
    *throttle = (struct throttle){.timer = timer_open(loop, reopened, context)};
}

void throttle_close(struct throttle *throttle)
{
    timer_close(throttle->timer);
}

bool throttle_spend(struct throttle *throttle, size_t bytes)
{
    int64_t now_us = clock_steady_us();

    if (throttle->paid_until_us > now_us) {
        timer_start(throttle->timer, (throttle->paid_until_us - now_us) / 1000 + 1);
        return false;
    }
    throttle->paid_until_us = MAX(throttle->paid_until_us, now_us - BURST_US) +
                              (int64_t)(bytes * 1000000 / MAX(throttle->bytes_per_second, 1));
    return true;
}
