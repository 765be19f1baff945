/* proxy/status/latency.h - a histogram of response times. One thread counts; any may read. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

/* The last has no bound. */
#define LATENCY_BUCKETS 13

struct latency {
    _Atomic uint64_t counts[LATENCY_BUCKETS]; /* Each time is in one bucket only. */
    _Atomic uint64_t sum_us;
};

/* The longest time in any bucket but the last. */
int64_t latency_bound_us(size_t bucket);
void latency_note(struct latency *latency, int64_t elapsed_us);
