/* base/rng.h - seeded random numbers for workloads and tests; not for secrets. */
#pragma once

#include "base/hash.h"

struct rng {
    uint64_t state; /* The seed; any value will do. */
};

static inline uint64_t rng_next(struct rng *rng)
{
    rng->state += UINT64_C(0x9e3779b97f4a7c15);
    return hash_mix(rng->state);
}

/* In [0, bound); bound is not 0. */
static inline uint64_t rng_below(struct rng *rng, uint64_t bound)
{
    return rng_next(rng) % bound;
}

/* In [0, 1). */
static inline double rng_fraction(struct rng *rng)
{
    return (double)(rng_next(rng) >> 11) * 0x1p-53;
}
