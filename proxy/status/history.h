/* proxy/status/history.h - the traffic of the latest periods of one length, in fixed memory.
 * Pure. Periods are counted from time 0, and the time never goes back. */
#pragma once

#include "proxy/status/traffic.h"

#define HISTORY_MOST_PERIODS 144

/* Set the first two and zero the rest. */
struct history {
    int64_t step_ms;
    size_t room;      /* At most HISTORY_MOST_PERIODS. */
    uint64_t running; /* The number of the latest period. */
    struct traffic periods[HISTORY_MOST_PERIODS];
};

/* Credits the period of `now_ms` with the growth of the totals. */
void history_add(struct history *history, int64_t now_ms, const struct traffic *before,
                 const struct traffic *after);
size_t history_length(const struct history *history);
/* The oldest is number 0. */
const struct traffic *history_period(const struct history *history, size_t number);
/* When the latest period ends. */
int64_t history_end_ms(const struct history *history);
