/* peering/bus.h - the group's channel and keys on Redis. It signs what goes out, checks what comes
 * in, and reconnects. Delivery is at most once: while it is down, everything sent is lost.
 * The loop's thread only, unless a call says otherwise. */
#pragma once

#include "peering/group.h"
#include "peering/message.h"

struct bus; /* Owned by its opener. */

/* None is called inside a call to the bus, and none may close it. */
struct bus_events {
    void (*connected)(void *context);
    /* The subscription has answered a probe: all that peers published before it has arrived. */
    void (*probe_answered)(void *context);
    void (*heard)(void *context, const struct message *message); /* From a peer. */
};

/* Where a message is stored. */
struct bus_key {
    enum message_kind kind;
    uint32_t node;  /* Whose it is; for a lease or a plan, a cluster. */
    uint64_t epoch; /* Not for a snapshot. */
    uint64_t draft; /* For a share: which of the epoch's rival plans it is part of. */
};

struct bus_answer {
    struct bus_key key;
    bool failed; /* Redis refused, or is lost. */
    bool stored; /* Of bus_store(). */
    /* Of bus_fetch(): NULL unless the key held a sound message that belongs there. */
    const struct message *message;
};

/* Lives inside the caller until the bus is closed, and serves any number of requests. It is told
 * once of each that returned true: later, and at the latest while the bus closes. */
struct bus_listener {
    void (*answered)(struct bus_listener *listener, const struct bus_answer *answer);
};

/* Borrows all but the settings themselves. */
struct bus *bus_open(uv_loop_t *loop, struct resolver *resolver,
                     const struct group_settings *settings, const struct bus_events *events,
                     void *context);
void bus_close(struct bus *bus);

/* Redis carries these out in the order of the calls. Each returns false if the bus is down. */
bool bus_publish(struct bus *bus, enum message_kind kind, uint64_t number, struct str body);
/* A lease or a plan is stored only if there is none yet. `listener` may be NULL. */
bool bus_store(struct bus *bus, struct bus_key key, uint64_t number, struct str body,
               int64_t lifetime_ms, struct bus_listener *listener);
bool bus_fetch(struct bus *bus, struct bus_key key, struct bus_listener *listener);

bool bus_is_up(const struct bus *bus);
/* Counts a message whose body turned out malformed. */
void bus_count_malformed(struct bus *bus);
/* Any thread. Fills in the state of the connection and the counts of messages. */
void bus_read_stats(const struct bus *bus, struct group_stats *stats);
