/* base/clock.h - the time, for the code that does I/O. Code that decides is handed it.
 * Times and durations are int64_t, and their names end in their unit. Any thread may call. */
#pragma once

#include <stdint.h>

#define SECOND_MS INT64_C(1000)
#define MINUTE_MS (60 * SECOND_MS)
#define HOUR_MS (60 * MINUTE_MS)
#define DAY_MS (24 * HOUR_MS)

/* Since 1970; may jump. */
int64_t clock_wall_ms(void);
/* Since an arbitrary start; never goes back. */
int64_t clock_steady_ms(void);
int64_t clock_steady_us(void);
