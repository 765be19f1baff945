/* peering/group.h - this node's view of its group: who is there, who has what, and the plan.
 * It lives on one loop, which talks to Redis. Calls belong to that loop's thread unless they say
 * "any thread"; those never wait for the network. Without Redis it keeps what it last knew. */
#pragma once

#include <uv.h>

#include "base/error.h"
#include "base/resolver.h"
#include "peering/redis/address.h"
#include "peering/vitals.h"
#include "placement/planner.h"

struct group; /* Owned by its opener, who closes it after the other threads stop calling. */

#define GROUP_MAX_PURGE (60 * KIB)

/* How far a node has read the group's purges. Plain data, to be kept with what it has cached. */
struct purge_cursor {
    uint64_t ms; /* With the next, the id of an entry of the stream. */
    uint64_t sequence;
    uint64_t has_read; /* 0 only for a node that starts empty. */
};

/* The span, by the steady clock, of which a node can prove that its host has been handed every
 * purge that reached Redis. */
struct hearing {
    bool has_begun;
    int64_t since_ms;
    int64_t until_ms; /* Moves on twice a second while Redis answers. */
};

struct group_settings {
    const struct tree *tree; /* Borrowed until the group is closed, like the next three. */
    const struct redis_address *redis;
    struct str secret;
    struct str redis_password; /* If not empty, it replaces that of the address. */
    uint32_t self;
    const struct placement_algorithm *algorithm; /* NULL: this node never plans. */
    enum objective objective;
    int64_t epoch_ms;
    unsigned plan_depth;              /* Each cluster this far below the root plans for itself. */
    struct purge_cursor purge_cursor; /* Zeroed for a node that starts empty. */
};

/* What the group needs from its node. Called on the loop's thread, with no lock held. */
struct group_host {
    void *context;
    /* The digest must be rebuilt at another size. Holding off all other changes to its keys, the
     * host calls group_keys_reset(), then group_key_added() for each of them. */
    void (*list_keys)(void *context);
    /* The host takes the share's items. */
    void (*share_arrived)(void *context, struct share share);
    /* A purge by a peer, or by this node before it last started, in the order of the stream.
     * The payload is borrowed. The age does not depend on any node's wall clock. */
    void (*purge_arrived)(void *context, struct str payload, int64_t age_ms);
    /* Some purges can no longer be read, so anything cached until now may have been purged. */
    void (*purges_lost)(void *context);
};

struct group_stats {
    uint64_t redis_connected; /* 0 or 1. */
    uint64_t peers_known;     /* Those that are present and whose digests we have. */
    uint64_t messages_sent;
    uint64_t messages_received;
    uint64_t messages_dropped; /* Malformed, forged, replayed or of another version. */
    uint64_t snapshots_loaded;
    uint64_t plans_made;
    uint64_t plans_taken_over;
    uint64_t tree_mismatches; /* Nodes heard of late whose tree files differ from ours. */
    uint64_t purges_sent;
    uint64_t purges_received;
};

/* Does not wait for Redis. Borrows the resolver. The process must ignore SIGPIPE. */
struct group *group_open(uv_loop_t *loop, struct resolver *resolver,
                         const struct group_settings *settings, const struct group_host *host);
/* The peers stop counting on this node. It still follows them, and shares purges. */
void group_say_goodbye(struct group *group);
/* A group that was just opened with another tree takes over the purges that the former has yet to
 * send. No other thread may be calling either. */
void group_succeed(struct group *group, struct group *former);
/* Tells the peers if it can without waiting, but does wait for a plan that is being computed.
 * Not from a call to the host. The loop must run on to finish closing. */
void group_close(struct group *group);

/* Any thread. An id may be added several times, and is then removed as often. */
void group_key_added(struct group *group, uint64_t id);
void group_key_removed(struct group *group, uint64_t id);
void group_keys_reset(struct group *group, size_t coming_keys);

/* Any thread. The usable peers whose digests have the id, nearest first, and among equals in an
 * order that depends on the id. Returns how many it wrote. */
size_t group_holders(struct group *group, uint64_t id, uint32_t *peers, size_t max_peers);
/* Any thread. Whether the peer is present and has not failed a moment ago. */
bool group_peer_usable(struct group *group, uint32_t peer);
/* Any thread. Whether it is unusable without having said goodbye. One that did say so finishes the
 * calls that are under way, or closes their connections. */
bool group_peer_is_lost(struct group *group, uint32_t peer);
/* Any thread. The peer did not answer: skip it for a while. */
void group_peer_failed(struct group *group, uint32_t peer);

/* Nodes to leave out of a route, beside those that are not usable. Zeroed, there are none. */
struct detour {
    uint32_t nodes[4];
    size_t count;
};

/* Any thread. As in placement/route.h, among this node and its usable peers. The parent is NO_CACHE
 * if this node is the primary. `detour` may be NULL. */
uint32_t group_parent(struct group *group, uint64_t id, const struct detour *detour);
/* Likewise, of any node. */
uint32_t group_parent_of(struct group *group, uint64_t id, uint32_t node);

/* Publishes a report of this node's load, unless Redis is away. Borrows it for the call. */
void group_tell_load(struct group *group, struct str report);
/* `heard` gets each peer's report, and returns false if it is malformed. NULL ends that. */
void group_listen_for_loads(struct group *group,
                            bool (*heard)(void *context, uint32_t sender, struct str report),
                            void *context);

/* They go with the next message that this node publishes, and so within about a second. */
void group_tell_vitals(struct group *group, const struct vitals *vitals);

struct peer_news {
    bool is_present;
    bool is_usable;
    bool has_vitals;
    int64_t age_ms; /* Of the vitals. */
    struct vitals vitals;
};

struct peer_news group_peer_news(struct group *group, uint32_t peer);

/* Called on the loop's thread. Zeroed, nobody listens. */
struct bulletin_listener {
    void *context;
    /* The body is borrowed. False if it is malformed. */
    bool (*heard)(void *context, uint32_t sender, struct str body);
    void (*peer_started)(void *context, uint32_t peer);
};

void group_listen_to_bulletins(struct group *group, struct bulletin_listener listener);
/* See peering/bulletin.h. It is lost if Redis is away. */
void group_send_bulletin(struct group *group, struct str body);
/* Whether a bulletin would now take the place of a heartbeat, and so add no message. */
bool group_heartbeat_is_near(const struct group *group);

/* The time since 1970 by Redis's clock, which numbers and ends the epochs. While Redis is away it
 * runs on from the last reading, or at first from the node's wall clock. It may jump. */
int64_t group_now_ms(struct group *group);
/* Hands in this node's demand for the epoch of that number, which has just ended; epochs are
 * counted from 1970. Borrows the report for the call. A share arrives later, if all goes well. */
void group_report_demand(struct group *group, uint64_t epoch, const struct demand_report *report);
/* The node that made the latest share. */
uint32_t group_planner(const struct group *group);

/* Any thread. Copies the payload, of at most GROUP_MAX_PURGE bytes, for every peer's host. It is
 * queued while Redis is away. If it is empty or too long, or the queue overflows, peers get
 * purges_lost(). */
void group_send_purge(struct group *group, struct str payload);
/* Sends those that wait without waiting for more. */
void group_hasten_purges(struct group *group);
/* Any thread. How many of those are not yet known to be in Redis. */
uint64_t group_purges_unsent(struct group *group);
/* Any thread. The host has been handed every purge up to here. */
struct purge_cursor group_purge_cursor(struct group *group);
/* Any thread. Whether the node has read the stream to its end since it started. */
bool group_purges_caught_up(struct group *group);
/* Any thread. Takes no lock. */
struct hearing group_hearing(struct group *group);

/* Any thread. */
struct group_stats group_read_stats(struct group *group);
