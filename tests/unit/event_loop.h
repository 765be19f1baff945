/* tests/unit/event_loop.h - running a loop until something is true. */
#pragma once

#include "base/clock.h"
#include "base/loop.h"
#include "tests/unit/unit.h"

/* Only a test that fails waits this long. */
#define PATIENCE_MS (20 * SECOND_MS)

static inline void ignore_timer(void *context)
{
    (void)context;
}

/* One turn, which ends soon even if nothing happens: conditions may depend on other threads. */
static inline void turn_loop(uv_loop_t *loop, int64_t deadline_ms, const char *condition)
{
    struct timer *timer = timer_open(loop, ignore_timer, NULL);

    timer_repeat(timer, 5);
    uv_run(loop, UV_RUN_ONCE);
    timer_close(timer);
    uv_run(loop, UV_RUN_NOWAIT);
    if (clock_steady_ms() > deadline_ms)
        fail_msg("never came true: %s", condition);
}

#define RUN_UNTIL(loop, condition)                                           \
    for (int64_t deadline_ = clock_steady_ms() + PATIENCE_MS; !(condition);) \
    turn_loop((loop), deadline_, #condition)
