/* replay/live/results.h - what a replay has found so far. One thread at a time. */
#pragma once

#include "replay/live/origin.h"
#include "replay/live/source.h"
#include "replay/live/spells.h"
#include "replay/samples.h"

/* Each request that has ended is an error, a wrong body, or right and counted under its source. */
struct request_counts {
    uint64_t requests;
    uint64_t errors;
    uint64_t wrong_bodies;
    uint64_t by_source[SOURCE_COUNT];
    uint64_t bytes; /* Of right bodies. */
};

struct proxy_results {
    const char *address; /* Borrowed. */
    struct request_counts counts;
    struct spells error_spells; /* By the wall clock. */
};

enum replay_end {
    REPLAY_COMPLETE,
    REPLAY_INTERRUPTED,
    REPLAY_ABANDONED, /* Every proxy had stopped answering. */
};

struct results {
    struct proxy_results *proxies;
    size_t proxy_count;
    struct samples failures; /* Errors and wrong bodies. */
    uint32_t *latencies_us;  /* Of right responses, to their last byte. */
    size_t latency_count;
    size_t latency_capacity;
    struct address_text origin_address;
    struct origin_counts origin;
    int64_t elapsed_us;
    int64_t max_lag_us; /* The furthest that a request started behind the asked pace. */
    enum replay_end end;
};

/* In microseconds; all 0 without a right response. */
struct latency_summary {
    uint32_t p50;
    uint32_t p90;
    uint32_t p99;
    uint32_t p999;
    uint32_t max;
};

void results_init(struct results *results, char *const *proxies, size_t proxy_count);
void results_free(struct results *results);

void results_add_latency(struct results *results, int64_t latency_us);
struct request_counts results_total(const struct results *results);
/* By nearest rank. Sorts the latencies. */
struct latency_summary results_summarise_latency(struct results *results);
