#include "peering/digest.h"

#include "base/alloc.h"
#include "base/macros.h"
#include "base/table.h"

#define SMALL_GROUP 8
#define COUNTER_MAX 15
/* A new filter costs each peer a round trip, so this many flips are sent however small it is. */
#define FLIPS_ALWAYS_KEPT 65536

struct digest {
    struct bloom bloom;
    uint8_t *counters;     /* Four bits for each bit of the filter. */
    struct table overflow; /* By position, a size_t: what a full counter could not take. */
    uint32_t bits_per_key;
    size_t keys;
    size_t capacity;

    bool whole;
    uint32_t *flips;
    size_t flip_count;
    size_t flip_capacity;
};

struct digest *digest_open(uint32_t group_size)
{
    struct digest *digest = xcalloc(1, sizeof *digest);

    digest->bits_per_key = group_size > SMALL_GROUP ? 24 : 16;
    digest_reset(digest, 0);
    return digest;
}

static void free_filter(struct digest *digest)
{
    size_t cursor = 0;
    size_t *excess;

    while ((excess = table_next(&digest->overflow, &cursor)) != NULL)
        free(excess);
    table_free(&digest->overflow);
    free(digest->counters);
    bloom_free(&digest->bloom);
}

void digest_close(struct digest *digest)
{
    free_filter(digest);
    free(digest->flips);
    free(digest);
}

static size_t capacity_for(const struct digest *digest, size_t keys)
{
    size_t wanted = MAX(keys + keys / 2, DIGEST_MIN_KEYS);

    return MIN(wanted, BLOOM_MAX_BITS / digest->bits_per_key);
}

void digest_reset(struct digest *digest, size_t coming_keys)
{
    free_filter(digest);
    digest->capacity = capacity_for(digest, coming_keys);
    /* The optimum is 0.69 hashes a bit. Half is nearly as exact, and makes smaller deltas. */
    digest->bloom =
        bloom_make((uint32_t)digest->capacity * digest->bits_per_key, digest->bits_per_key / 2);
    digest->counters = xcalloc(digest->bloom.bit_count / 2, 1);
    digest->keys = 0;
    digest->whole = true;
}

bool digest_needs_rebuild(const struct digest *digest)
{
    bool misfit = digest->keys > digest->capacity || digest->keys < digest->capacity / 4;

    return misfit && capacity_for(digest, digest->keys) != digest->capacity;
}

static void flip_bit(struct digest *digest, uint32_t flip)
{
    bloom_apply(&digest->bloom, flip);
    if (digest->flip_count >= MAX(digest->bloom.bit_count / 32, FLIPS_ALWAYS_KEPT))
        digest->whole = true; /* The filter itself is now smaller than its changes. */
    if (digest->whole)
        return;
    digest->flips =
        xgrow(digest->flips, &digest->flip_capacity, digest->flip_count + 1, sizeof *digest->flips);
    digest->flips[digest->flip_count++] = flip;
}

static unsigned counter_at(const struct digest *digest, uint32_t position)
{
    return digest->counters[position / 2] >> (position % 2 * 4) & COUNTER_MAX;
}

/* What one count is worth in the byte that holds the position's counter. */
static uint8_t counter_unit(uint32_t position)
{
    return position % 2 ? 0x10 : 0x01;
}

static void count_up(struct digest *digest, uint32_t position)
{
    unsigned count = counter_at(digest, position);

    if (count == 0)
        flip_bit(digest, position | BLOOM_FLIP_ON);
    if (count < COUNTER_MAX) {
        digest->counters[position / 2] += counter_unit(position);
        return;
    }

    size_t *excess = table_get(&digest->overflow, position);

    if (excess == NULL) {
        excess = xcalloc(1, sizeof *excess);
        table_put(&digest->overflow, position, excess);
    }
    ++*excess;
}

static void count_down(struct digest *digest, uint32_t position)
{
    unsigned count = counter_at(digest, position);
    size_t *excess = count == COUNTER_MAX ? table_get(&digest->overflow, position) : NULL;

    if (excess != NULL) {
        if (--*excess == 0)
            free(table_remove(&digest->overflow, position));
        return;
    }
    if (count > 0)
        digest->counters[position / 2] -= counter_unit(position);
    if (count == 1)
        flip_bit(digest, position);
}

void digest_add(struct digest *digest, uint64_t id)
{
    for (uint32_t nth = 0; nth < digest->bloom.hash_count; nth++)
        count_up(digest, bloom_position(&digest->bloom, id, nth));
    digest->keys++;
}

void digest_remove(struct digest *digest, uint64_t id)
{
    /* An id that was never added would take other keys' bits with it. */
    if (digest->keys == 0 || !bloom_has(&digest->bloom, id))
        return;
    for (uint32_t nth = 0; nth < digest->bloom.hash_count; nth++)
        count_down(digest, bloom_position(&digest->bloom, id, nth));
    digest->keys--;
}

const struct bloom *digest_bloom(const struct digest *digest)
{
    return &digest->bloom;
}

struct digest_changes digest_take_changes(struct digest *digest)
{
    struct digest_changes changes = {
        .whole = digest->whole,
        .flips = digest->flips,
        .count = digest->whole ? 0 : digest->flip_count,
    };

    digest->whole = false;
    digest->flip_count = 0;
    return changes;
}
