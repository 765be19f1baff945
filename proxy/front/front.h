/* proxy/front/front.h - an HTTP server on one loop, which hides libmicrohttpd and its quirks.
 * Owned by its opener. The loop's thread only. The process must ignore SIGPIPE. */
#pragma once

#include "proxy/front/exchange.h"
#include "proxy/front/ports.h"
#include "proxy/gate.h"

struct front;

/* The front borrows what this points at. */
struct front_settings {
    struct str name;
    const struct endpoint *listen;
    size_t listen_count;
    struct ports *ports; /* Has a socket for each. Only for front_open(). */
    size_t head_size;
    size_t max_fields;
    int64_t head_ms;
    int64_t idle_ms;
    struct gate *gate;
    struct meter *meter;     /* For uploads on their way. */
    struct splicer *splicer; /* May be NULL. */
    /* A head has arrived, well formed or not. The callee adopts the exchange. */
    void (*serve)(void *context, struct exchange *exchange);
    void *context;
};

/* On failure returns NULL and says why. */
struct front *front_open(uv_loop_t *loop, struct mailbox *mailbox,
                         const struct front_settings *settings, struct error *err);
/* For open connections too. */
void front_set_limits(struct front *front, size_t max_fields, int64_t head_ms, int64_t idle_ms);
/* Stops listening, and closes each connection once it has nothing under way. */
void front_drain(struct front *front);
/* Any thread. Whether that has begun, and no connection is left. */
bool front_is_drained(const struct front *front);
/* Ends every exchange. Accepts NULL. */
void front_close(struct front *front);
