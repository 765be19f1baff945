/* proxy/server.h - a worker that serves clients and peers on a thread of its own.
 * Owned by its opener, whose thread alone may call. */
#pragma once

#include <pthread.h>

#include "proxy/worker.h"

struct server;

/* Listens, but does not serve yet. On failure returns NULL and says why. */
struct server *server_open(const struct commons *commons, size_t number, struct error *err);
bool server_start(struct server *server, struct error *err);
/* Has its thread wait twice at the barrier, between two callbacks, and then follow the settings. */
void server_park(struct server *server, pthread_barrier_t *barrier);
/* As in front.h. Tunnels are not counted. */
void server_drain(struct server *server);
bool server_is_drained(const struct server *server);
/* Ends its connections and waits for its thread. Accepts NULL. */
void server_close(struct server *server);

/* For its counters. */
struct worker *server_worker(struct server *server);
