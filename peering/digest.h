/* peering/digest.h - the summary of one cache's keys: a counting Bloom filter that remembers how
 * its bits changed (Fan, Cao, Almeida and Broder, "Summary Cache"). Pure. One thread at a time. */
#pragma once

#include "peering/bloom.h"

#define DIGEST_MIN_KEYS 4096 /* Even an empty digest has room for these. */

struct digest; /* Owned by its opener. */

/* What brings a copy of the filter up to date. */
struct digest_changes {
    bool whole;            /* Flips will not do: the copy must be replaced. */
    const uint32_t *flips; /* In order. Valid until the digest next changes. */
    size_t count;
};

/* A larger group gets more bits an entry, because a miss is tested against more digests. */
struct digest *digest_open(uint32_t group_size);
void digest_close(struct digest *digest);

/* An id may be added several times, and is then removed as often. */
void digest_add(struct digest *digest, uint64_t id);
void digest_remove(struct digest *digest, uint64_t id);

/* Whether it has become too small or far too large. If so, reset it and add every key again. */
bool digest_needs_rebuild(const struct digest *digest);
/* Empties it, at a size that leaves the coming keys room to grow. */
void digest_reset(struct digest *digest, size_t coming_keys);

/* Lives as long as the digest, and changes with it. */
const struct bloom *digest_bloom(const struct digest *digest);
/* What has changed since the last call. */
struct digest_changes digest_take_changes(struct digest *digest);
