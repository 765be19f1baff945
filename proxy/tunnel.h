/* proxy/tunnel.h - relays bytes between a client's socket and a server's until both are done.
 * It owns itself. On its worker's thread. */
#pragma once

#include "proxy/account.h"

struct tunnel_order {
    int client_fd; /* The tunnel takes both, and the client's place as a tunnel at the gate. */
    int server_fd;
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
