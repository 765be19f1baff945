/* base/background.h - keeps long work from delaying a worker that wakes on the same core.
 * Linux would let it finish its time slice first, which takes milliseconds. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* For a thread that holds locks or has urgent duties, and so cannot use spare_time.h. Zeroed, it is
 * ready. */
struct background_pace {
    int64_t next_pause_us;
};

/* Call between short steps, holding no lock. On a busy core the work still gets a ninth of it. */
void background_give_way(struct background_pace *pace);

/* The same inside a loop, before item `number`, where an item takes a tenth of a microsecond. */
static inline void background_give_way_at(struct background_pace *pace, size_t number)
{
    if (number % 256 == 255)
        background_give_way(pace);
}
