/* proxy/fetch/pacer.h - shares a rate among transfers on any thread. Each books one block at a
 * time, behind all that are booked already, so they take turns and none can run ahead. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#include "base/units.h"

#define PACER_BLOCK (16 * KIB) /* What libcurl hands over at once. */

/* Zeroed, it sets no limit. Any thread may call. */
struct pacer {
    _Atomic uint64_t bytes_per_second;
    _Atomic int64_t paid_until_us;
    _Atomic uint64_t waited_ms; /* By all transfers together. */
};

/* One transfer's place in the queue. It starts zeroed. */
struct pacer_turn {
    uint64_t booked; /* And not yet used. */
    uint64_t used;
    int64_t due_us;
};

/* 0 for no limit. It holds for the transfers under way too. */
void pacer_set_rate(struct pacer *pacer, uint64_t bytes_per_second);
bool pacer_is_limiting(const struct pacer *pacer);

/* Returns 0 if `bytes` may pass, or else the milliseconds after which to ask again. `most_left`
 * is all that may still come, these bytes included. */
int64_t pacer_ask(struct pacer *pacer, struct pacer_turn *turn, uint64_t bytes, uint64_t most_left,
                  int64_t now_us);
/* They have passed. */
void pacer_turn_use(struct pacer_turn *turn, uint64_t bytes);
