/* proxy/front/listener.h - a listening socket on a loop. The loop's thread only. */
#pragma once

#include <uv.h>

#include "base/address.h"
#include "base/error.h"

struct listener; /* Owned by its opener. */

/* Every worker listens on the same port, which would let a second process join in unnoticed.
 * So ask first whether the port is free. The message names `setting` as the one to change. */
bool listener_check_free(const struct endpoint *endpoint, const char *setting, struct error *err);

/* `accepted` takes the descriptor. On failure returns NULL and says why. */
struct listener *listener_open(uv_loop_t *loop, const struct endpoint *endpoint,
                               void (*accepted)(void *context, int fd, const struct endpoint *from),
                               void *context, struct error *err);
void listener_close(struct listener *listener);
