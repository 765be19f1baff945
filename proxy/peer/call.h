/* proxy/peer/call.h - what a call to a peer looks like in HTTP. On a worker's thread. */
#pragma once

#include "proxy/fetch/transfer.h"
#include "proxy/peer/peer_ref.h"

/* Followed by a key, or by an id in 16 hexadecimal digits. */
#define COPY_PATH "/copse/copy/"
/* Followed by a key. */
#define FORWARD_PATH "/copse/forward/"
/* The target of the CONNECT that opens a channel. No such host can exist (RFC 6761, 6.4). */
#define CHANNEL_AUTHORITY "peer.copse.invalid:443"
#define PARCEL_TYPE "application/vnd.copse.parcel"

/* On the offer of an evicted copy: the milliseconds since its last use. */
#define IDLE_FIELD "Copse-Idle"
#define OFFLINE_FIELD "Copse-Offline"

enum {
    STATUS_AT_WORK = 102,
    STATUS_COPY = 200,
    STATUS_COPY_ARRIVING = 202,
    STATUS_COPY_TAKEN = 204,
    STATUS_COPY_DECLINED = 409,
    STATUS_NO_COPY = 504,
};

struct call_order {
    uint32_t peer;
    uint64_t id;
    struct str key;            /* If not empty, it is named instead of the id. */
    struct field_list *fields; /* The proof is added to them. */
    uint64_t parcel_length;    /* Of an offer; 0 for a get. */
    bool is_forward;
    bool in_channel;
};

/* Whether a call about the object with that key goes through the channel. An empty key stands for
 * one that is not known, and so may be https. */
bool call_needs_channel(const struct worker *worker, struct str key);

struct transfer *call_peer(struct worker *worker, const struct call_order *order,
                           const struct transfer_handler *handler, void *context);
/* Whether the answer shows that it comes from a node of the group. `sent` is the order's fields. */
bool call_is_answered_by_peer(const struct worker *worker, struct fields sent,
                              struct fields answer);
/* Counts it, and has the group skip the peer for a while. */
void call_failed(struct worker *worker, struct peer_ref callee, const char *cause);
/* Whether the group has given the callee up. Under another tree, nobody can tell. */
bool callee_is_gone(const struct worker *worker, struct peer_ref callee);

/* Returns the peer that made the request, or NO_CACHE and why not. */
uint32_t call_identify(const struct worker *worker, const struct request_head *request,
                       bool in_channel, struct error *err);
/* For the answer to a request that was identified. */
void call_add_receipt(const struct worker *worker, const struct request_head *request,
                      struct field_list *answer);
