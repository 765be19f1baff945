/* proxy/gate.h - counts the clients' connections and tunnels against their limits.
 * Owned by its opener. Any thread may call. */
#pragma once

#include "base/address.h"
#include "proxy/http/failure.h"

struct gate;

struct gate_limits {
    uint64_t connections; /* Tunnels included, like the next. */
    uint64_t client_connections;
    uint64_t tunnels;
};

struct gate_stats {
    uint64_t connections;
    uint64_t tunnels;
    uint64_t refusals;
    uint64_t most_connections;
};

struct gate *gate_open(struct gate_limits limits, uint64_t salt);
/* Those that are already in stay. */
void gate_set_limits(struct gate *gate, struct gate_limits limits);
void gate_close(struct gate *gate);

bool gate_enter(struct gate *gate, const struct ip *client, struct failure *failure);
void gate_leave(struct gate *gate, const struct ip *client);
/* For a client that has entered. The tunnel counts as a connection of its own, so that the
 * client's may leave. */
bool gate_enter_tunnel(struct gate *gate, const struct ip *client, struct failure *failure);
void gate_leave_tunnel(struct gate *gate, const struct ip *client);

struct gate_stats gate_read_stats(struct gate *gate);
