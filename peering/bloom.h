/* peering/bloom.h - a digest as peers see it: a plain Bloom filter over object ids. Pure.
 * Zeroed, it has no bits and holds nothing. Several threads may read while none writes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BLOOM_MAX_BITS (UINT32_C(1) << 29)
#define BLOOM_MAX_HASHES 16

/* A flip gives a bit its new value, so applying it twice is harmless: it is the bit's position,
 * plus BLOOM_FLIP_ON to set it. */
#define BLOOM_FLIP_ON (UINT32_C(1) << 31)

struct bloom {
    uint8_t *bytes;
    uint32_t bit_count; /* A multiple of 8. */
    uint32_t hash_count;
};

/* Both are for the caller to free. */
struct bloom bloom_make(uint32_t bit_count, uint32_t hash_count);
struct bloom bloom_copy(const struct bloom *bloom);
/* Leaves the filter zeroed. */
void bloom_free(struct bloom *bloom);

/* The position of one of the id's bits; `nth` is below hash_count. */
uint32_t bloom_position(const struct bloom *bloom, uint64_t id, uint32_t nth);
bool bloom_has(const struct bloom *bloom, uint64_t id);
/* Ignores a position that the filter does not have. */
void bloom_apply(struct bloom *bloom, uint32_t flip);
