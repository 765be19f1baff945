/* proxy/fetch/handshake.h - sends a request for an upgrade on a socket of ours, and reads the head
 * of the response. libcurl would not give the socket back.
 * Owned by its starter. The loop's thread only. */
#pragma once

#include <uv.h>

#include "proxy/fetch/tls_stream.h"
#include "proxy/http/response_head.h"

struct handshake;

struct handshake_order {
    int fd; /* Stays the caller's. */
    /* NULL, or a new stream over that socket, which is set up and verified before the request is
     * sent. Stays the caller's. */
    struct tls_stream *tls;
    struct str server;  /* For messages. Borrowed. */
    struct str request; /* Copied. */
    struct head_limits limits;
    int64_t timeout_ms;
};

/* One is called, never inside handshake_start(), after the socket is let go. */
struct handshake_handler {
    /* `behind` is what was read beyond the head. */
    void (*answered)(void *context, const struct response_head *head, struct str behind);
    void (*failed)(void *context, const struct failure *failure);
};

struct handshake *handshake_start(uv_loop_t *loop, const struct handshake_order *order,
                                  const struct handshake_handler *handler, void *context);
/* Accepts NULL. */
void handshake_close(struct handshake *handshake);
