/* proxy/front/listener.h - a listening socket on a loop. The loop's thread only. */
#pragma once

#include <uv.h>

#include "proxy/front/ports.h"

struct listener; /* Owned by its opener. */

/* `accepted` takes the descriptor. On failure returns NULL and says why. */
struct listener *listener_open(uv_loop_t *loop, struct ports *ports,
                               const struct endpoint *endpoint,
                               void (*accepted)(void *context, int fd, const struct endpoint *from),
                               void *context, struct error *err);
/* Closing resets the connections that wait in the queue, unless this has taken them. */
void listener_accept_queued(struct listener *listener);
void listener_close(struct listener *listener);
