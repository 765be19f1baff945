/* proxy/tunnel/tunnel_setup.h - from a CONNECT or a WebSocket request to a tunnel.
 * Owned by its starter. On its worker's thread. */
#pragma once

#include "proxy/front/exchange.h"
#include "proxy/status/account.h"

struct tunnel_setup;

bool wants_tunnel(const struct request_head *request);

/* Borrows the exchange and the account. `done` is called at most once, never inside this call: with
 * a failure to answer the client with, or with NULL when a tunnel has taken over.
 * Returns NULL, and why, if it is offline or there are too many tunnels. */
struct tunnel_setup *tunnel_setup_start(struct worker *worker, struct exchange *exchange,
                                        struct account *account,
                                        void (*done)(void *context, const struct failure *failure),
                                        void *context, struct failure *failure);
/* Accepts NULL. */
void tunnel_setup_close(struct tunnel_setup *setup);
