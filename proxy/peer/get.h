/* proxy/peer/get.h - asks one peer for a copy from its store, and takes it into ours.
 * It lives inside its owner, on one worker. Zeroed, it is closed. */
#pragma once

#include "proxy/peer/peer_ref.h"
#include "proxy/peer/remainder.h"
#include "proxy/peer/throttle.h"
#include "proxy/peer/unpacker.h"
#include "proxy/reply/answer.h"

struct peer_get {
    struct download download;  /* Fails if the peer has no copy of use. */
    struct throttle *throttle; /* The owner may set it after the start. */

    /* The rest is its own. */
    struct peer_ref peer;
    bool in_call;
    struct field_list fields;
    unsigned status;
    struct unpacker unpacker;
    struct remainder remainder;
    struct timer *watchdog;
    uint64_t bytes_lately;
    bool paused_lately;
};

struct wanted_copy {
    uint64_t id;
    struct str key; /* Of the object that it is, or is a slice of. Empty if that is not known. */
    /* Borrowed. The copy must be a fresh answer for it. If NULL, any with the id will do. */
    struct inquiry *client;
};

void peer_get_start(struct peer_get *get, struct worker *worker, struct task *owner, uint32_t peer,
                    struct wanted_copy wanted);
void peer_get_close(struct peer_get *get);

const char *peer_get_name(const struct peer_get *get);
/* The rest is for once the head has come. */
/* It borrows from the get. */
struct answer peer_get_answer(const struct peer_get *get);
/* Whether all of it is due so soon that it is better awaited: until a reply has begun, a peer that
 * fails can be replaced by any other source. */
bool peer_get_is_nearly_done(const struct peer_get *get);

/* Whether the copy's validator would prove that bytes from elsewhere continue it. */
bool peer_get_can_resume(const struct peer_get *get);
/* After a failure, for a client's get: fetch the rest from that peer, or with NO_CACHE from the
 * origin. */
void peer_get_resume(struct peer_get *get, uint32_t peer);
