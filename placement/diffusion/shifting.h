/* placement/diffusion/shifting.h - one node's part in WebWave, where each document has a routing
 * tree of its own. The child decides for an edge, from the load that its parent has told. One
 * thread at a time. */
#pragma once

#include "base/buf.h"
#include "placement/tree.h"

#define SHIFTING_MAX_DOCUMENTS 256
#define SHIFTING_HOT_RATE 5.0   /* Requests a second from which a document is followed, */
#define SHIFTING_COLD_RATE 1.0  /* and below which it is forgotten again. */
#define SHIFTING_LAPSE_ROUNDS 4 /* After which a silent neighbour's word no longer counts. */

/* What became of a request that reached this node. */
enum fate {
    FATE_SERVED,
    FATE_MISSED,   /* It went on, for want of a copy. */
    FATE_DECLINED, /* It was passed up in spite of a copy. */
    FATE_KINDS
};

struct fate_count {
    uint64_t id;
    uint32_t requests[FATE_KINDS];
};

struct quota {
    double declined_share; /* Of the requests that the copy could serve. */
    bool is_kept;          /* The copy is to stay, whatever replacement thinks of it. */
    uint32_t kept_count;   /* Of all the node's documents, which share the room for that. */
};

struct hot_document {
    uint64_t id;
    uint32_t parent;          /* NO_CACHE at its primary. */
    uint32_t relief;          /* Its least busy ancestor, or NO_CACHE if the parent has not told. */
    double rates[FATE_KINDS]; /* In the last round. The last two make the paper's Delta. */
    double heat;              /* Their sum, smoothed. */
    struct quota quota;
};

/* Kept copies take at most half of a cache, so one that exceeds its part of that is not favoured.
 */
static inline bool quota_keeps(struct quota quota, uint64_t size, uint64_t capacity)
{
    return quota.is_kept && size <= capacity / 2 / quota.kept_count;
}

struct shifting_settings {
    uint32_t node_count;
    uint32_t self;
    double decline_above; /* The load up to which a node serves all that it can. */
};

struct shifting_round {
    uint32_t (*parent_of)(void *context, uint64_t id, uint32_t node); /* NO_CACHE at the primary. */
    void *context;
    double seconds;
    uint64_t served;                  /* Of all documents. */
    const struct fate_count *tallies; /* A document may have several. */
    size_t tally_count;
};

struct shifting; /* Owned by its opener. */

struct shifting *shifting_open(const struct shifting_settings *settings);
void shifting_close(struct shifting *shifting);

/* Sets each hot document's quota. Returns whether that changed which copies are kept. */
bool shifting_end_round(struct shifting *shifting, const struct shifting_round *round);

/* Appends what the other nodes are to hear after a round. */
void shifting_write_report(const struct shifting *shifting, struct buf *out);
/* False if the report is malformed. */
bool shifting_hear_report(struct shifting *shifting, uint32_t sender, struct str report);

/* Valid until the next round ends. */
const struct hot_document *shifting_documents(const struct shifting *shifting, size_t *count);
/* Requests served a second, by this node or another. False if the node has not told of late. */
bool shifting_load_of(const struct shifting *shifting, uint32_t node, double *load);
