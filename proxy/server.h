/* proxy/server.h - a worker that serves clients and peers on a thread of its own.
 * Owned by its opener, whose thread alone may call. */
#pragma once

#include "proxy/worker.h"

struct server;

/* Listens, but does not serve yet. On failure returns NULL and says why. */
struct server *server_open(const struct commons *commons, size_t number, struct error *err);
bool server_start(struct server *server, struct error *err);
/* Ends its connections and waits for its thread. Accepts NULL. */
void server_close(struct server *server);

/* For its counters. */
struct worker *server_worker(struct server *server);
