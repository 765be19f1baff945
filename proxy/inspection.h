/* proxy/inspection.h - a client's connection to a host of https.inspect, once its CONNECT is
 * accepted. */
#pragma once

#include "proxy/front/secure.h"
#include "proxy/inquiry.h"
#include "proxy/tls/leaf.h"
#include "proxy/worker.h"

struct inspector; /* What all inspections share. Owned by its opener. Any worker may use it. */

struct inspector *inspector_open(void);
/* Once the fronts are closed. Accepts NULL. */
void inspector_close(struct inspector *inspector);

/* The front owns it, by its channel. On its worker's thread. */
struct inspection {
    struct channel channel;
    struct worker *worker;
    struct inquiry *connect; /* A reference. Has the target, the client and the user's name. */
    struct users *users;     /* A reference to those that the user was last found in, or NULL. */
    struct leaf *leaf;
    struct buf other_name; /* What the handshake asked for, if that is not the target. */
};

/* Takes the reference to the leaf. The channel is for exchange_secure(). */
struct channel *inspection_open(struct worker *worker, struct inquiry *connect, struct users *users,
                                struct leaf *leaf);

/* The one that the request came through, or NULL. */
static inline struct inspection *inspection_of(const struct exchange *exchange)
{
    struct channel *channel = exchange_channel(exchange);

    return channel != NULL && channel->kind == CHANNEL_INSPECTED
               ? CONTAINER_OF(channel, struct inspection, channel)
               : NULL;
}

/* Whether its CONNECT would still be accepted and inspected, after any reloads. */
bool inspection_still_holds(struct inspection *inspection, struct failure *failure);
