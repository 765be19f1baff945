/* proxy/peer/serve.h - answers a peer's call, from the store alone.
 * A call owns itself, and ends with its exchange. On its worker's thread. */
#pragma once

#include "proxy/front/exchange.h"
#include "proxy/worker.h"

/* Whether the request claims to be a peer's, and is no forward call. */
bool is_peer_call(struct exchange *exchange);
void peer_call_serve(struct worker *worker, struct exchange *exchange);
