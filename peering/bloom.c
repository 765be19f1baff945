#include "peering/bloom.h"

#include "base/alloc.h"
#include "base/hash.h"

struct bloom bloom_make(uint32_t bit_count, uint32_t hash_count)
{
    return (struct bloom){xcalloc(bit_count / 8, 1), bit_count, hash_count};
}

struct bloom bloom_copy(const struct bloom *bloom)
{
    struct bloom copy = bloom_make(bloom->bit_count, bloom->hash_count);

    if (bloom->bit_count > 0)
        memcpy(copy.bytes, bloom->bytes, bloom->bit_count / 8);
    return copy;
}

void bloom_free(struct bloom *bloom)
{
    free(bloom->bytes);
    *bloom = (struct bloom){0};
}

uint32_t bloom_position(const struct bloom *bloom, uint64_t id, uint32_t nth)
{
    /* Scales 32 bits of hash to the filter's size, which need not be a power of two. */
    return (uint32_t)(((hash_pair(id, nth) >> 32) * bloom->bit_count) >> 32);
}

bool bloom_has(const struct bloom *bloom, uint64_t id)
{
    for (uint32_t nth = 0; nth < bloom->hash_count; nth++) {
        uint32_t position = bloom_position(bloom, id, nth);

        if ((bloom->bytes[position / 8] >> (position % 8) & 1) == 0)
            return false;
    }
    return bloom->hash_count > 0;
}

void bloom_apply(struct bloom *bloom, uint32_t flip)
{
    uint32_t position = flip & ~BLOOM_FLIP_ON;
    uint8_t mask = (uint8_t)(1U << (position % 8));

    if (position >= bloom->bit_count)
        return;
    if (flip & BLOOM_FLIP_ON)
        bloom->bytes[position / 8] |= mask;
    else
        bloom->bytes[position / 8] &= (uint8_t)~mask;
}
