/* base/hash.h - fast hashes that are the same on every machine and in every release.
 * None resists an attacker: whoever finds a thing by its hash compares it afterwards. */
#pragma once

#include <xxhash.h>

#include "base/str.h"

static inline uint64_t hash_str(struct str text)
{
    return XXH3_64bits(text.ptr, text.len);
}

/* Spreads every bit of a number over the result (the SplitMix64 finaliser). One to one. */
static inline uint64_t hash_mix(uint64_t value)
{
    value = (value ^ (value >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ (value >> 27)) * UINT64_C(0x94d049bb133111eb);
    return value ^ (value >> 31);
}

static inline uint64_t hash_pair(uint64_t first, uint64_t second)
{
    return hash_mix(first ^ hash_mix(second + UINT64_C(0x9e3779b97f4a7c15)));
}
