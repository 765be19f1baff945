#include "base/background.h"

#include <sched.h>

#include "base/clock.h"
#include "base/macros.h"

#define PAUSE_PER_WORK 8
#define LONGEST_WORK_US 1000

void background_give_way(struct background_pace *pace)
{
    int64_t before_us = clock_steady_us();

    if (before_us < pace->next_pause_us)
        return;
    (void)sched_yield();

    int64_t after_us = clock_steady_us();

    pace->next_pause_us = after_us + MIN((after_us - before_us) / PAUSE_PER_WORK, LONGEST_WORK_US);
}
