/* peering/replica.h - the copy of one peer's digest, kept up by numbered deltas that may get lost.
 * After a gap it stays as it was, and keeps later deltas until a snapshot bridges the gap.
 * Pure. Zeroed, it knows nothing. One thread at a time. */
#pragma once

#include "base/buf.h"
#include "peering/bloom.h"

#define REPLICA_MAX_BACKLOG (4 * MIB)

struct replica {
    struct bloom bloom; /* Zeroed until the first snapshot. */
    uint64_t applied;   /* The number of the last change in the filter. */
    uint64_t latest;    /* The highest that the peer is known to have reached. */
    struct buf backlog; /* Deltas beyond a gap. */
};

/* Leaves it zeroed. */
void replica_free(struct replica *replica);
bool replica_is_loaded(const struct replica *replica);
/* Whether only a snapshot can bring it up to date. */
bool replica_is_behind(const struct replica *replica);

/* The peer says that it has reached this number. */
void replica_note_number(struct replica *replica, uint64_t number);
/* `flips` is the body of a delta message. */
void replica_add_delta(struct replica *replica, uint64_t number, struct str flips);
/* Takes the filter. False if it was no news. */
bool replica_load(struct replica *replica, uint64_t number, struct bloom snapshot);
