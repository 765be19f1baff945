/* base/pace.h - the arithmetic of holding bytes to a rate. Pure: it is handed the time.
 * Its whole state is the time until which the rate is used up; bytes may pass once that has come.
 */
#pragma once

#include <stdint.h>

#include "base/macros.h"

/* What was not used for this long may be used at once. */
#define PACE_BURST_US 100000

/* Returns that time as it is after `bytes` more. It rounds up, so that no piece is free. */
static inline int64_t pace_charge(int64_t paid_until_us, int64_t now_us, uint64_t bytes,
                                  uint64_t bytes_per_second)
{
    uint64_t rate = MAX(bytes_per_second, 1);

    return MAX(paid_until_us, now_us - PACE_BURST_US) +
           (int64_t)((bytes * 1000000 + rate - 1) / rate);
}

/* 0 if bytes may pass now. */
static inline int64_t pace_wait_ms(int64_t paid_until_us, int64_t now_us)
{
    return paid_until_us > now_us ? (paid_until_us - now_us) / 1000 + 1 : 0;
}
