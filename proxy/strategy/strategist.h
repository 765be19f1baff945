/* proxy/strategy/strategist.h - gives each popular document a strategy for keeping the group's
 * copies fresh, and carries it out. docs/strategies.md describes it.
 * Owned by its opener. On the main thread, unless a call says "any worker". */
#pragma once

#include "peering/bulletin.h"
#include "proxy/inquiry.h"
#include "proxy/worker.h"

struct strategist;

/* After the group is joined, and before any other worker runs. */
struct strategist *strategist_open(struct worker *worker);
/* After the other workers have finished. Accepts NULL. */
void strategist_close(struct strategist *strategist);

/* Any worker, whether or not the node has a strategist. Notes a client's request that has ended.
 * `entry` is what answered it, or NULL. Takes no lock. */
void strategist_note_request(struct worker *worker, const struct inquiry *inquiry,
                             const struct entry *entry, int64_t started_us);
/* Likewise. The node to ask in place of the document's origin, or NO_CACHE. */
uint32_t strategist_source(struct worker *worker, uint64_t id, bool has_copy);

/* The strings are static. */
struct strategy_account {
    uint32_t primary;
    bool is_tracked; /* Popular enough here, or elsewhere as far as this node has heard. */
    bool is_chosen;  /* If not, each node revalidates for itself, and the rest is zero. */
    const char *strategy;
    const char *meaning; /* A sentence, for people. */
    const char *trigger;
    int64_t age_ms;    /* Of the choice. */
    unsigned requests; /* That the primary played. */
    size_t candidate_count;
    struct {
        const char *name;
        struct forecast forecast;
    } candidates[BULLETIN_CANDIDATES];
};

/* What this node knows of a document's strategy, and why it was chosen. */
struct strategy_account strategist_describe(struct strategist *strategist, uint64_t id);

/* Appends its metrics. Accepts NULL. */
void strategist_write_metrics(const struct strategist *strategist, struct buf *out);
