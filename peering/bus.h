/* peering/bus.h - the group's channel, keys, stream on Redis. It signs what goes out, checks what
 * comes in, and reconnects. Delivery is at most once: while it is down, everything sent is lost.
 * The loop's thread only, unless a call says otherwise. */
#pragma once

#include "peering/group.h"
#include "peering/message.h"

/* The stream of purges keeps at least its last this many entries, and is read in pages. */
#define BUS_STREAM_LENGTH 10000
#define BUS_PAGE_LENGTH 128

struct bus; /* Owned by its opener. */
struct redisReply;

/* None is called inside a call to the bus, and none may close it. */
struct bus_events {
    void (*connected)(void *context);
    /* The subscription has answered a probe: all that peers published before it has arrived. */
    void (*probe_answered)(void *context);
    void (*heard)(void *context, const struct message *message); /* From a peer. */
    /* The sender's tree differs. With `same_nodes` it is a peer all the same, and is heard too. */
    void (*mismatched)(void *context, const struct message *message, bool same_nodes);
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
    const struct redisReply *page; /* Of bus_read_stream(). */
};

struct stream_id {
    uint64_t ms;
    uint64_t sequence;
};

struct bus_entry {
    struct stream_id id;
    struct message message; /* The sender may have another tree. */
    struct postmark postmark;
    bool is_own; /* Of this incarnation. */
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

/* To the next message that is published, in place of any that still wait. */
void bus_attach_vitals(struct bus *bus, const struct vitals *vitals);

/* From now on it publishes nothing but word of purges. */
void bus_fall_silent(struct bus *bus);

/* Redis carries these out in the order of the calls. Each returns false if the bus is down. */
bool bus_publish(struct bus *bus, enum message_kind kind, uint64_t number, struct str body);
/* A lease or a plan is stored only if there is none yet. `listener` may be NULL. */
bool bus_store(struct bus *bus, struct bus_key key, uint64_t number, struct str body,
               int64_t lifetime_ms, struct bus_listener *listener);
bool bus_fetch(struct bus *bus, struct bus_key key, struct bus_listener *listener);

/* Adds an entry of purges to the stream. */
bool bus_append(struct bus *bus, uint64_t number, struct str body);
/* Asks for a page of the stream, from that id on. */
bool bus_read_stream(struct bus *bus, struct stream_id from, struct bus_listener *listener);
size_t bus_entry_count(const struct bus_answer *answer);
/* Zero beyond the end of the page. */
struct stream_id bus_entry_id(const struct bus_answer *answer, size_t index);
/* False, and counted, if the entry is not sound. The caller looks out for replays. */
bool bus_open_entry(struct bus *bus, const struct bus_answer *answer, size_t index,
                    struct bus_entry *entry);

bool bus_is_up(const struct bus *bus);
/* While it is up: the time since 1970 by Redis's clock, which all nodes share. */
int64_t bus_time_us(const struct bus *bus);
const struct seal *bus_seal(const struct bus *bus);
/* Counts a message whose body turned out malformed. */
void bus_count_malformed(struct bus *bus);
void bus_count_replayed(struct bus *bus);
/* Any thread. Fills in the state of the connection and the counts of messages. */
void bus_read_stats(const struct bus *bus, struct group_stats *stats);
