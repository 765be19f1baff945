#include "proxy/gate.h"

#include <inttypes.h>
#include <pthread.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "base/table.h"

struct gate {
    struct gate_limits limits;
    pthread_mutex_t lock;
    struct table clients; /* Each value is a count, not a pointer. */
    struct gate_stats stats;
};

struct gate *gate_open(struct gate_limits limits, uint64_t salt)
{
    struct gate *gate = xcalloc(1, sizeof *gate);

    gate->limits = limits;
    gate->clients.salt = salt;
    pthread_mutex_init(&gate->lock, NULL);
    return gate;
}

void gate_set_limits(struct gate *gate, struct gate_limits limits)
{
    pthread_mutex_lock(&gate->lock);
    gate->limits = limits;
    pthread_mutex_unlock(&gate->lock);
}

void gate_close(struct gate *gate)
{
    table_free(&gate->clients);
    pthread_mutex_destroy(&gate->lock);
    free(gate);
}

static uint64_t key_of(const struct gate *gate, const struct ip *client)
{
    return XXH3_64bits_withSeed(client->bytes, sizeof client->bytes, gate->clients.salt);
}

static uintptr_t held_by(const struct gate *gate, const struct ip *client)
{
    return (uintptr_t)table_get(&gate->clients, key_of(gate, client));
}

static void count_in(struct gate *gate, const struct ip *client)
{
    table_put(&gate->clients, key_of(gate, client), (void *)(held_by(gate, client) + 1));
    gate->stats.connections++;
}

static void count_out(struct gate *gate, const struct ip *client)
{
    uintptr_t left = held_by(gate, client) - 1;

    if (left > 0)
        table_put(&gate->clients, key_of(gate, client), (void *)left);
    else
        table_remove(&gate->clients, key_of(gate, client));
    gate->stats.connections--;
}

static bool has_room(const struct gate *gate, const struct ip *client, struct failure *failure)
{
    if (gate->stats.connections >= gate->limits.connections)
        return fail_with(failure, FAULT_BUSY,
                         "it has %" PRIu64 " connections already (limits.connections)",
                         gate->limits.connections);
    if (held_by(gate, client) >= gate->limits.client_connections)
        return fail_with(failure, FAULT_BUSY,
                         "your address has %" PRIu64
                         " connections already (limits.client_connections)",
                         gate->limits.client_connections);
    return true;
}

bool gate_enter(struct gate *gate, const struct ip *client, struct failure *failure)
{
    pthread_mutex_lock(&gate->lock);
    bool admitted = has_room(gate, client, failure);

    if (admitted)
        count_in(gate, client);
    else
        gate->stats.refusals++;
    pthread_mutex_unlock(&gate->lock);
    return admitted;
}

void gate_leave(struct gate *gate, const struct ip *client)
{
    pthread_mutex_lock(&gate->lock);
    count_out(gate, client);
    pthread_mutex_unlock(&gate->lock);
}

bool gate_enter_tunnel(struct gate *gate, const struct ip *client, struct failure *failure)
{
    pthread_mutex_lock(&gate->lock);
    bool admitted = gate->stats.tunnels < gate->limits.tunnels;

    if (admitted) {
        count_in(gate, client);
        gate->stats.tunnels++;
    } else {
        gate->stats.refusals++;
    }
    pthread_mutex_unlock(&gate->lock);
    return admitted ||
           fail_with(failure, FAULT_BUSY, "it has %" PRIu64 " tunnels already (limits.tunnels)",
                     gate->limits.tunnels);
}

void gate_leave_tunnel(struct gate *gate, const struct ip *client)
{
    pthread_mutex_lock(&gate->lock);
    count_out(gate, client);
    gate->stats.tunnels--;
    pthread_mutex_unlock(&gate->lock);
}

struct gate_stats gate_read_stats(struct gate *gate)
{
    pthread_mutex_lock(&gate->lock);
    struct gate_stats stats = gate->stats;
    stats.most_connections = gate->limits.connections;
    pthread_mutex_unlock(&gate->lock);
    return stats;
}
