/* proxy/fetch/dial.h - connects a plain socket to an origin or to the upstream proxy, trying
 * the addresses in a staggered race (RFC 8305). Owned by its starter. The loop's thread only. */
#pragma once

#include "proxy/fetch/way.h"

struct dial;

struct dial_handler {
    /* One of these two is called, never inside dial_start(), and may close the dial. The first
     * takes the descriptor. */
    void (*connected)(void *context, int fd, const struct ip *server);
    void (*failed)(void *context, const struct failure *failure);
};

/* Borrows the handler, and what the journey points at. */
struct dial *dial_start(uv_loop_t *loop, struct resolver *resolver, const struct journey *journey,
                        int64_t timeout_ms, const struct dial_handler *handler, void *context);
/* NULL unless it dials the proxy. */
const struct proxy_address *dial_proxy(const struct dial *dial);
/* Accepts NULL. */
void dial_close(struct dial *dial);
