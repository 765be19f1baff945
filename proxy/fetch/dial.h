/* proxy/fetch/dial.h - connects a plain socket to a host, trying its addresses in a staggered race
 * (RFC 8305). Owned by its starter. The loop's thread only. */
#pragma once

#include "base/resolver.h"
#include "proxy/http/failure.h"
#include "proxy/http/url.h"

struct dial;

struct dial_handler {
    /* Removes the addresses that may not be used. */
    bool (*vet)(void *context, struct resolution *addresses, struct failure *failure);
    /* One of these two is called, never inside dial_start(), and may close the dial. The first
     * takes the descriptor. */
    void (*connected)(void *context, int fd, const struct ip *server);
    void (*failed)(void *context, const struct failure *failure);
};

/* Borrows the handler, and the URL's text. */
struct dial *dial_start(uv_loop_t *loop, struct resolver *resolver, const struct url *url,
                        int64_t timeout_ms, const struct dial_handler *handler, void *context);
/* Accepts NULL. */
void dial_close(struct dial *dial);
