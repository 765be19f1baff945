#include "replay/live/results.h"

#include "base/alloc.h"

void results_init(struct results *results, char *const *proxies, size_t proxy_count)
{
    *results = (struct results){
        .proxies = xcalloc(proxy_count, sizeof *results->proxies),
        .proxy_count = proxy_count,
    };
    for (size_t i = 0; i < proxy_count; i++)
        results->proxies[i].address = proxies[i];
}

void results_free(struct results *results)
{
    for (size_t i = 0; i < results->proxy_count; i++)
        spells_free(&results->proxies[i].error_spells);
    free(results->proxies);
    free(results->latencies_us);
}

void results_add_latency(struct results *results, int64_t latency_us)
{
    results->latencies_us = xgrow(results->latencies_us, &results->latency_capacity,
                                  results->latency_count + 1, sizeof *results->latencies_us);
    results->latencies_us[results->latency_count++] = (uint32_t)MIN(latency_us, UINT32_MAX);
}

struct request_counts results_total(const struct results *results)
{
    struct request_counts total = {0};

    for (size_t i = 0; i < results->proxy_count; i++) {
        const struct request_counts *counts = &results->proxies[i].counts;

        total.requests += counts->requests;
        total.errors += counts->errors;
        total.wrong_bodies += counts->wrong_bodies;
        total.bytes += counts->bytes;
        for (size_t source = 0; source < SOURCE_COUNT; source++)
            total.by_source[source] += counts->by_source[source];
    }
    return total;
}

static int compare_latencies(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;

    return (a > b) - (a < b);
}

static uint32_t at_rank(const struct results *results, size_t per_thousand)
{
    return results->latencies_us[(results->latency_count * per_thousand + 999) / 1000 - 1];
}

struct latency_summary results_summarise_latency(struct results *results)
{
    if (results->latency_count == 0)
        return (struct latency_summary){0};
    qsort(results->latencies_us, results->latency_count, sizeof *results->latencies_us,
          compare_latencies);
    return (struct latency_summary){
        .p50 = at_rank(results, 500),
        .p90 = at_rank(results, 900),
        .p99 = at_rank(results, 990),
        .p999 = at_rank(results, 999),
        .max = at_rank(results, 1000),
    };
}
