/* peering/proof.h - shows that a call comes from a node that knows the group's secret, without
 * showing the secret. Pure; any thread may call. */
#pragma once

#include <stdatomic.h>

#include "base/buf.h"
#include "base/error.h"
#include "placement/tree.h"

/* The version of everything that nodes say to each other. */
#define PEER_PROTOCOL_VERSION 1

/* How far the clocks of two nodes may differ, and so how long a proof holds. */
#define PROOF_TOLERANCE_MS 60000

/* A proof holds for one call, to one node, once, for a short time. */
struct peer_call {
    const struct tree *tree;
    struct str secret;
    uint32_t callee;
    struct str verb;
    struct str target;
    int64_t now_ms;  /* Wall clock. */
    bool in_channel; /* A proof that was seen in clear is worthless there, and the reverse. */
};

#define PROOF_WINDOW 1024

/* The proofs that passed between this node and one peer. Zeroed, none did. */
struct proof_ledger {
    _Atomic uint64_t written;
    _Atomic uint64_t seen[PROOF_WINDOW];
};

/* Both take a ledger for each node of the tree. */
/* Appends one line of printable ASCII. */
void proof_write(const struct peer_call *call, uint32_t caller, struct proof_ledger *ledgers,
                 struct buf *out);
/* Returns the caller, or NO_CACHE and why not. The ledgers know nothing before `since_ms`, so older
 * proofs are refused. */
uint32_t proof_check(const struct peer_call *call, struct str proof, struct proof_ledger *ledgers,
                     int64_t since_ms, struct error *err);

/* What the callee sends back, to show that it knows the secret too. */
void proof_write_receipt(struct str secret, struct str proof, struct buf *out);
bool proof_check_receipt(struct str secret, struct str proof, struct str receipt);
