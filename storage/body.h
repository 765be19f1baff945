/* storage/body.h - the bytes of one object, in segments.
 * Reference-counted. One thread builds a body, through a stream if others are to read meanwhile;
 * once sealed it never changes, and any thread may read it. */
#pragma once

#include <stdatomic.h>

#include "base/macros.h"
#include "base/str.h"

#define LENGTH_UNKNOWN UINT64_MAX
#define LARGEST_SEGMENT MIB
/* Copying less than this costs no more than lending it. */
#define SMALLEST_LENT (256 * KIB)

/* The memory of the bodies that no cache has made room for: those still arriving, and those
 * evicted while a client reads on. It outlives them. Any thread may use it. */
struct meter {
    _Atomic uint64_t bytes;
    _Atomic uint64_t limit;
};

static inline bool meter_is_over(const struct meter *meter)
{
    return atomic_load_explicit(&meter->bytes, memory_order_relaxed) > meter->limit;
}

struct body;

/* Lives inside whatever holds the bytes of a body that is not in memory. */
struct backing {
    void (*close)(struct backing *backing);
};

struct body *body_create(struct meter *meter);
/* A sealed body whose bytes are elsewhere. It closes the backing with its last reference. */
struct body *body_of_backing(struct meter *meter, struct backing *backing, uint64_t length);
struct body *body_ref(struct body *body);
/* Accepts NULL. */
void body_release(struct body *body);

/* If a new segment is needed, it is made for `coming` bytes, these included. */
void body_append(struct body *body, struct str bytes, uint64_t coming);
/* Frees the segments that end at or before `offset`. */
void body_drop_before(struct body *body, uint64_t offset);
/* Nothing more will come: gives back spare room, and joins the segments of a small body. */
void body_seal(struct body *body);

/* Otherwise it is in a file, and has no views. */
bool body_is_in_memory(const struct body *body);
struct backing *body_backing(const struct body *body);
/* Names the file that has the same bytes, or is 0. For the disk tier. */
uint64_t body_seed(const struct body *body);
void body_set_seed(struct body *body, uint64_t seed);

/* Counting what was dropped. */
uint64_t body_length(const struct body *body);
/* The first offset that has not been dropped. */
uint64_t body_start(const struct body *body);
/* The bytes from `offset` to the end of their segment; empty at the body's end. */
struct str body_view(const struct body *body, uint64_t offset);
/* The same of a sealed body, for the kernel to keep: the pages stay as they are even after the body
 * has gone. Empty if the segment is too small to have pages of its own. */
struct str body_lend(struct body *body, uint64_t offset);
/* Returns how many bytes there were to copy. */
size_t body_copy(const struct body *body, uint64_t offset, char *out, size_t max);

/* The memory that it takes, bookkeeping included. */
uint64_t body_footprint(const struct body *body);
/* A cache starts or stops counting a sealed body as its own, which takes it off the meter.
 * Under that cache's lock. */
void body_house(struct body *body);
void body_unhouse(struct body *body);
