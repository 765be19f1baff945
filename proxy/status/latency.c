#include "proxy/status/latency.h"

#include "proxy/status/counters.h"

static const int64_t bounds_us[LATENCY_BUCKETS - 1] = {
    250, 1000, 2500, 10000, 25000, 50000, 100000, 250000, 500000, 1000000, 2500000, 10000000,
};

int64_t latency_bound_us(size_t bucket)
{
    return bounds_us[bucket];
}

void latency_note(struct latency *latency, int64_t elapsed_us)
{
    size_t bucket = 0;

    while (bucket < LATENCY_BUCKETS - 1 && elapsed_us > bounds_us[bucket])
        bucket++;
    counter_add(&latency->counts[bucket], 1);
    counter_add(&latency->sum_us, (uint64_t)elapsed_us);
}
