/* proxy/peer/neighbours.h - what this node has learnt from its calls, for choosing whom to ask.
 * Owned by its opener. Any thread may call. */
#pragma once

#include "peering/proof.h"
#include "proxy/inquiry.h"
#include "proxy/peer/peer_ref.h"
#include "proxy/peer/round_trips.h"

/* Each false hit costs a round trip, and a dead peer a timeout. */
#define MOST_PEERS_ASKED 3

struct neighbours {
    struct round_trips *trips;
    struct proof_ledger *ledgers;
    int64_t since_ms;
};

struct neighbours *neighbours_open(const struct membership_settings *group);
void neighbours_close(struct neighbours *neighbours);

struct peer_choice {
    struct peer_ref peers[MOST_PEERS_ASKED];
    size_t count;
    size_t asked;
};

/* The peers that have the id and are not slower than the client's origin, nearest first.
 * Unless `parent` is NO_CACHE, only those that are nearer than it. */
struct peer_choice choose_peers(struct worker *worker, uint64_t id, const struct inquiry *client,
                                uint32_t parent);
/* The next that has not failed meanwhile, or NO_CACHE. */
uint32_t next_peer(struct worker *worker, struct peer_choice *choice);

/* The head of an answer has come, to a request sent at that time of the steady clock. */
void note_origin_answer(struct worker *worker, const struct inquiry *client, int64_t sent_us);
void note_peer_answer(struct worker *worker, struct peer_ref answerer, int64_t sent_us);

/* Appends metrics for each peer. */
void neighbours_write_metrics(const struct commons *commons, struct buf *out);
