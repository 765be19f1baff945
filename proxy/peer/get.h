/* proxy/peer/get.h - asks one peer for a copy from its store, and takes it into ours.
 * It lives inside its owner, on one worker. Zeroed, it is closed. */
#pragma once

#include "proxy/answer.h"
#include "proxy/peer/unpacker.h"

struct peer_get {
    struct download download; /* Fails if the peer has no copy of use. */

    /* The rest is its own. */
    uint32_t peer;
    unsigned status;
    struct unpacker unpacker;
};

/* Borrows `client`, for whom the copy must be a fresh answer. If that is NULL, any copy with the id
 * will do. */
void peer_get_start(struct peer_get *get, struct worker *worker, struct task *owner, uint32_t peer,
                    uint64_t id, struct inquiry *client);
void peer_get_close(struct peer_get *get);

const char *peer_get_name(const struct peer_get *get);
/* Once the head has come. It borrows from the get. */
struct answer peer_get_answer(const struct peer_get *get);
