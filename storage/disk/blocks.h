/* storage/disk/blocks.h - the inside of a body's file: the bytes, a checksum for each block of
 * them, and the seed of those checksums, which no other body has. Every call may block. */
#pragma once

#include "base/buf.h"

#define BODY_BLOCK (256 * KIB)

struct blocks {
    int fd; /* Borrowed. */
    uint64_t seed;
    uint64_t length; /* Of the body. */
};

uint64_t blocks_file_size(uint64_t body_length);

/* Every block but the last is full. `checksums` starts empty. Both leave errno set on failure. */
bool blocks_append(struct blocks *blocks, struct str block, struct buf *checksums);
bool blocks_finish(const struct blocks *blocks, struct buf *checksums);

/* Whether the file ends as that of this body would. */
bool blocks_match(const struct blocks *blocks);
/* Reads the block that starts at `offset` into `out`. Empty if it is damaged. */
struct str blocks_read(const struct blocks *blocks, uint64_t offset, char out[BODY_BLOCK]);
/* A number that changes whenever the file does; 0 if it has the wrong size. */
uint64_t blocks_fingerprint(const struct blocks *blocks);
/* Whether the kernel has all of the body in memory. */
bool blocks_are_resident(const struct blocks *blocks);
