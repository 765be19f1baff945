/* proxy/peer/channel.h - the callee's end of a TLS connection between two nodes.
 * A channel owns itself, and ends with its connection. On its worker's thread. */
#pragma once

#include "proxy/front/secure.h"
#include "proxy/worker.h"

/* Instead of a reply, for a CONNECT whose proof holds. */
void peer_channel_accept(struct worker *worker, struct exchange *exchange);

/* It says nothing of who is calling: each call brings its own proof. */
static inline bool is_in_peer_channel(const struct exchange *exchange)
{
    const struct channel *channel = exchange_channel(exchange);

    return channel != NULL && channel->kind == CHANNEL_PEER;
}
