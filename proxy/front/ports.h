/* proxy/front/ports.h - sockets that are bound ahead of their use, while the process may still be
 * root. None takes a connection before a listener has it. Owned by its opener. One thread. */
#pragma once

#include "base/address.h"
#include "base/error.h"

struct ports;

struct ports *ports_open(void);
/* Closes the sockets that were not taken. */
void ports_close(struct ports *ports);

/* Binds `count` sockets that share the endpoint. The message names `setting` as the one to change.
 */
bool ports_bind(struct ports *ports, const struct endpoint *endpoint, size_t count,
                const char *setting, struct error *err);
/* Hands over one of them, or -1 if none is left. */
int ports_take(struct ports *ports, const struct endpoint *endpoint);
