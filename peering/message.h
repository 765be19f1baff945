/* peering/message.h - the signed envelope of all that goes through Redis, whether published or
 * stored. docs/protocol.md describes it. Pure; any thread may call. */
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "peering/mac.h"
#include "placement/tree.h"

#define MESSAGE_MAX_PUBLISHED_BODY (64 * KIB)
#define MESSAGE_MAX_STORED_BODY (65 * MIB)

/* The values are part of the protocol. */
enum message_kind {
    /* Published. The number is that of the sender's latest change to its digest. */
    MESSAGE_HELLO = 1, /* As STORED, and asks everyone for a snapshot. */
    MESSAGE_HEARTBEAT = 2,
    MESSAGE_DELTA = 3,
    MESSAGE_STORED = 4, /* A snapshot is waiting under the sender's key. */
    MESSAGE_WANT = 5,   /* Asks the nodes in the body for a snapshot. */
    MESSAGE_GOODBYE = 6,
    /* Published. The number is an epoch. */
    MESSAGE_REPORTED = 7,
    MESSAGE_PLANNED = 8,
    /* Stored. The number is as above for a snapshot, and an epoch for the rest. */
    MESSAGE_SNAPSHOT = 9,
    MESSAGE_REPORT = 10,
    MESSAGE_SHARE = 11,
    MESSAGE_LEASE = 12,
    /* Appended to the stream of purges. The number is that of the first purge in the body. */
    MESSAGE_PURGES = 13,
    /* Published, without a number. */
    MESSAGE_PURGED = 14, /* The stream has grown. */
    MESSAGE_NAME = 15,   /* The sender's name, for nodes whose tree files differ. */
    /* Stored. The number is an epoch. */
    MESSAGE_PLAN = 16, /* Names the shares that take effect. */
    /* Published. The number is as for a heartbeat, which it stands in for. */
    MESSAGE_BULLETIN = 30,
    /* Published, without a number. */
    MESSAGE_LOAD = 20,
};

enum message_route {
    ROUTE_PUBLISHED,
    ROUTE_STORED,
    ROUTE_APPENDED,
};

struct message {
    enum message_kind kind;
    uint32_t sender;
    uint64_t incarnation; /* Differs each time that the sender starts. */
    uint64_t number;
    struct str body;   /* Borrowed, like the next. */
    struct str vitals; /* Empty, or up to 255 bytes as in peering/vitals.h. */
};

/* What sets a message apart from a recording of it, and from those under another tree file. */
struct postmark {
    uint64_t serial; /* Rises with every message of an incarnation. */
    int64_t sent_us; /* Since 1970, by Redis's clock. */
    uint64_t group;  /* These two are the sender's seal's. */
    uint64_t costs;
};

struct seal {
    struct mac key;    /* From the secret alone, like the next. */
    char realm_id[17]; /* In hexadecimal; no secret. */
    uint64_t group;    /* Also from the caches' names, addresses and order. */
    char group_id[17]; /* The same in hexadecimal. */
    uint64_t costs;    /* From the clusters, their diameters and the penalty. */
    uint32_t node_count;
};

struct seal seal_derive(struct str secret, const struct tree *tree);

/* `out` is empty. */
void message_encode(const struct seal *seal, const struct message *message, uint64_t serial,
                    int64_t sent_us, struct buf *out);
/* The body is a view into `bytes`. That of a published message has the length its kind needs.
 * The sender is a node of our tree only if the postmark has our group. */
bool message_decode(const struct seal *seal, enum message_route route, struct str bytes,
                    struct message *message, struct postmark *postmark, struct error *err);
