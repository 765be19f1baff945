/* proxy/tunnel/tunnel.h - relays bytes between a client's socket and a server's until both are
 * done. It owns itself. On its worker's thread. */
#pragma once

#include "proxy/status/account.h"
#include "proxy/tunnel/conduit.h"

struct tunnel_order {
    /* The tunnel takes both sides, and the client's place as a tunnel at the gate. */
    int client_fd;
    struct exchange *lender; /* In place of that, if the client's connection is secured. */
    struct conduit server;
    struct str to_client; /* To send first. */
    struct str to_server;
    /* For the body of a response: what the client sends is dropped, and the tunnel ends after
     * `body_left` more bytes. If that is LENGTH_UNKNOWN, the server is asked to close. */
    bool one_way;
    uint64_t body_left;
    unsigned status; /* For the log. */
    const struct account *account;
};

void tunnel_start(struct worker *worker, const struct tunnel_order *order);
