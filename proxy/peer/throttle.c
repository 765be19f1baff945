#include "proxy/peer/throttle.h"

#include "base/clock.h"
#include "base/pace.h"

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
    int64_t wait_ms = pace_wait_ms(throttle->paid_until_us, now_us);

    if (wait_ms > 0) {
        timer_start(throttle->timer, wait_ms);
        return false;
    }
    throttle->paid_until_us =
        pace_charge(throttle->paid_until_us, now_us, bytes, throttle->bytes_per_second);
    return true;
}
