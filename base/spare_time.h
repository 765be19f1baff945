/* base/spare_time.h - runs a long computation so that any worker that wakes takes the core from it
 * at once. Any thread that may block can call. */
#pragma once

/* Returns when `work` has, which runs on another thread and may hold no lock that others need. If
 * it gets under a quarter of a core, it goes on at the usual priority. It has that throughout if
 * the process may not raise a priority, for want of CAP_SYS_NICE or an RLIMIT_NICE of 20. */
void run_in_spare_time(void (*work)(void *context), void *context);
