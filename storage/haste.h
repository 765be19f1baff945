/* storage/haste.h - how much faster than usual a ranking should age. No I/O: it is handed the time.
 *
 * Time is cut into periods by the bytes offered to the cache. An item that sat through a whole
 * period unused is idle, and is there on the strength of its past. Where tastes are steady, idle
 * items are used in the next period nearly as often as the others. Where interest is short-lived
 * they are not, and should go sooner. That leaves fewer and better ones, so the haste settles.
 *
 * An item's `weight` is about its size. One thread at a time, unless a call says more. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

enum cohort {
    COHORT_ACTIVE,
    COHORT_IDLE,
    COHORT_COUNT,
};

/* Zeroed, it is ready. All of it is its own. */
struct haste {
    _Atomic uint64_t period_start;
    _Atomic uint64_t former_start;
    _Atomic uint64_t reused[COHORT_COUNT]; /* In this period. */
    double offered;                        /* Cachefuls, in this period. */
    int64_t held;
    int64_t arrived; /* With `reused`, the part of `held` that was used in this period. */
    /* Damped sums over periods: what each cohort began with, and how much of that was used. */
    double began[COHORT_COUNT];
    double returned[COHORT_COUNT];
    double extra; /* The factor, less 1. */
};

/* An item comes, or with its weight negated, goes. */
void haste_count_member(struct haste *haste, int64_t weight, uint64_t last_use);
/* A member is used. Any thread, without a lock. Only its first use in a period writes anything. */
void haste_count_use(struct haste *haste, int64_t weight, uint64_t last_use, uint64_t now);
/* A newcomer asks for this part of the cache, whether or not it gets it. */
void haste_count_offer(struct haste *haste, double cachefuls, uint64_t now);

/* From 1 to HASTE_MOST. */
double haste_factor(const struct haste *haste);

/* By then a ranking is close to LRU. */
#define HASTE_MOST 4.0
