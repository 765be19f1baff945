/* peering/bulletin.h - what nodes tell each other about documents' strategies: a message is any
 * number of items. Pure; any thread may call. Times are of the caller's steady clock, and travel as
 * ages. */
#pragma once

#include "base/wire.h"

enum {
    BULLETIN_CANDIDATES = 4,
    BULLETIN_TOP_NODES = 3,
    BULLETIN_VISITS = 32,
    BULLETIN_LARGEST_ITEM = 1024, /* Bytes. */
};

/* Requests for one variant at one node, close together in time. */
struct visit {
    int64_t at_ms;
    uint32_t variant; /* A hash. */
    uint32_t requests;
    uint32_t turnaround_us; /* Of one of them. */
};

/* A document, as its copy shows it. */
struct traits {
    uint64_t size;
    uint32_t lifetime_s;
    bool announced; /* Its origin announces its changes. */
};

/* To the primary: a node's requests since it last said. */
struct usage {
    struct traits traits;
    uint32_t following;   /* The mark of the choice that the node follows, or 0. */
    uint64_t new_version; /* If the node has seen the document change, or 0. */
    bool alarm;
    size_t visit_count;
    struct visit visits[BULLETIN_VISITS];
};

/* What a strategy would have cost on the requests that were played. */
struct forecast {
    float turnaround_s;
    float stale;
    float megabytes;
    float cost; /* Their weighted sum. */
};

/* From the primary. */
struct choice {
    uint8_t strategy; /* An enum group_strategy, */
    uint8_t trigger;  /* and an enum trigger_reason. */
    uint16_t requests;
    int64_t made_ms;
    struct traits traits;
    uint32_t top[BULLETIN_TOP_NODES]; /* The busiest nodes; NO_CACHE where there are fewer. */
    struct forecast forecasts[BULLETIN_CANDIDATES];
};

/* From the primary: it has asked the origin, and now holds this. */
struct finding {
    uint32_t variant;
    uint64_t version; /* A hash of its validators. */
    int64_t fetched_ms;
};

/* The values are part of the protocol. */
enum bulletin_kind {
    BULLETIN_USAGE = 1,
    BULLETIN_CHOICE = 2,
    BULLETIN_FINDING = 3,
};

struct bulletin_item {
    enum bulletin_kind kind;
    uint64_t id;
    union {
        struct usage usage;
        struct choice choice;
        struct finding finding;
    };
};

void bulletin_add(struct buf *body, const struct bulletin_item *item, int64_t now_ms);
/* False at the end, and also, with in->failed set, at an item that is malformed. */
bool bulletin_next(struct wire_reader *in, int64_t now_ms, struct bulletin_item *item);
