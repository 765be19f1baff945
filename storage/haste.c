#include "storage/haste.h"

#include "base/macros.h"

#define CACHEFULS_PER_PERIOD (1.0 / 3)
#define DAMPING 0.9
/* Haste begins when idle items are used less than this part as often as active ones. */
#define STEADY_RETURN 0.42
/* This part of the cache is taken to have come back as expected, so that a few items prove nothing.
 */
#define BENEFIT_OF_DOUBT 0.015

void haste_count_member(struct haste *haste, int64_t weight, uint64_t last_use)
{
    haste->held += weight;
    if (last_use >= atomic_load_explicit(&haste->period_start, memory_order_relaxed))
        haste->arrived += weight;
}

void haste_count_use(struct haste *haste, int64_t weight, uint64_t last_use, uint64_t now)
{
    uint64_t start = atomic_load_explicit(&haste->period_start, memory_order_relaxed);

    if (last_use >= start || now < start)
        return;

    uint64_t former_start = atomic_load_explicit(&haste->former_start, memory_order_relaxed);
    enum cohort cohort = last_use >= former_start ? COHORT_ACTIVE : COHORT_IDLE;

    atomic_fetch_add_explicit(&haste->reused[cohort], (uint64_t)weight, memory_order_relaxed);
}

static void judge(struct haste *haste)
{
    if (haste->began[COHORT_ACTIVE] < 1 || haste->held == 0)
        return;

    double active_rate = haste->returned[COHORT_ACTIVE] / haste->began[COHORT_ACTIVE];
    double doubt = BENEFIT_OF_DOUBT * (double)haste->held;
    double shortfall = STEADY_RETURN * (active_rate * haste->began[COHORT_IDLE] + doubt) /
                       (haste->returned[COHORT_IDLE] + doubt);

    haste->extra = MIN(MAX(shortfall * shortfall, 1), HASTE_MOST) - 1;
}

/* Returns the weight of the members that were used in the period. */
static int64_t end_period(struct haste *haste)
{
    int64_t active = haste->arrived;

    for (int cohort = 0; cohort < COHORT_COUNT; cohort++) {
        uint64_t reused = atomic_exchange_explicit(&haste->reused[cohort], 0, memory_order_relaxed);

        haste->returned[cohort] += (double)reused;
        active += (int64_t)reused;
    }
    judge(haste);
    /* Uses that race with each other may be counted twice, or not at all. */
    return MIN(MAX(active, 0), haste->held);
}

static void begin_period(struct haste *haste, int64_t active, uint64_t now)
{
    for (int cohort = 0; cohort < COHORT_COUNT; cohort++) {
        haste->began[cohort] *= DAMPING;
        haste->returned[cohort] *= DAMPING;
    }
    haste->began[COHORT_ACTIVE] += (double)active;
    haste->began[COHORT_IDLE] += (double)(haste->held - active);
    haste->arrived = 0;
    haste->offered = 0;
    haste->former_start = haste->period_start;
    haste->period_start = now;
}

void haste_count_offer(struct haste *haste, double cachefuls, uint64_t now)
{
    haste->offered += cachefuls;
    if (haste->offered >= CACHEFULS_PER_PERIOD)
        begin_period(haste, end_period(haste), now);
}

double haste_factor(const struct haste *haste)
{
    return 1 + haste->extra;
}
