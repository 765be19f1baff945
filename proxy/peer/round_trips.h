/* proxy/peer/round_trips.h - how long peers and origins take to begin an answer. No I/O.
 * Owned by its opener. Any thread may call. */
#pragma once

#include "placement/tree.h"

/* Nothing is concluded from fewer, and older ones are forgotten. */
#define ROUND_TRIP_SAMPLES 20
/* One request in this many still goes to a slow peer, to see whether it has recovered. */
#define SLOW_PEER_PROBE_INTERVAL 16

struct round_trips;

/* Borrows the tree. */
struct round_trips *round_trips_open(const struct tree *tree, uint32_t self);
void round_trips_close(struct round_trips *trips);

/* `origin` is a hash of its host and port. */
void round_trips_note_origin(struct round_trips *trips, uint64_t origin, int64_t took_us);
/* Returns a peer that the tree puts farther off and that is clearly quicker, when this sample is
 * the first to show one. Otherwise NO_CACHE. */
uint32_t round_trips_note_peer(struct round_trips *trips, uint32_t peer, int64_t took_us);

/* Whether the peer is clearly slower than the origin: by 50 ms, and by a factor of two. */
bool round_trips_should_skip(struct round_trips *trips, uint32_t peer, uint64_t origin);

struct peer_trip {
    int64_t median_us; /* 0 until there are enough samples. */
    bool contradicts_tree;
};

struct peer_trip round_trips_of_peer(struct round_trips *trips, uint32_t peer);
