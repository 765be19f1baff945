/* peering/proof.h - shows that a call comes from a node that knows the group's secret, without
 * showing the secret. Pure; any thread may call. */
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "placement/tree.h"

/* The version of everything that nodes say to each other. */
#define PEER_PROTOCOL_VERSION 1

/* How far the clocks of two nodes may differ, and so how long a proof holds. */
#define PROOF_TOLERANCE_MS 60000

/* A proof holds for one call, to one node, for a short time. */
struct peer_call {
    const struct tree *tree;
    struct str secret;
    uint32_t callee;
    struct str verb;
    struct str target;
    int64_t now_ms; /* Wall clock. */
};

/* Appends one line of printable ASCII. */
void proof_write(const struct peer_call *call, uint32_t caller, struct buf *out);
/* Returns the caller, or NO_CACHE and why not. */
uint32_t proof_check(const struct peer_call *call, struct str proof, struct error *err);
