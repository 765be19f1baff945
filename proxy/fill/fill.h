/* proxy/fill/fill.h - gets what the store lacks: from the nearest peer that has it, from a parent,
 * or else from the origin. It owns itself, and goes on without its client for as long as the store
 * or another client wants the bytes. On its worker's thread. */
#pragma once

#include "proxy/front/exchange.h"
#include "proxy/inquiry.h"
#include "proxy/reply/answer.h"
#include "proxy/worker.h"

struct fill;

struct fill_result {
    const struct answer *answer;   /* NULL if there is none, */
    const struct failure *failure; /* and then this says why. */
    struct disposition disposition;
    struct fields trail; /* Via and Cache-Status of the parents that it came through. */
};

struct fill_order {
    struct inquiry *inquiry; /* The fill takes references to these two. */
    struct entry *stale;     /* A whole entry to validate, or NULL. */
    struct claim *claim;     /* The fill's to settle, or NULL. */
    uint64_t claim_key;
    bool teaches_claims; /* Whether its answer shows if others should wait on that key. */
    bool asks_peers;
    bool widens;
    /* With `group.route: tree` it asks its parent in place of the origin. In either mode it can be
     * given a node to try first. That is ignored if it is NO_CACHE, unusable or not of a higher
     * score, and if the request may not be forwarded. */
    bool has_source;
    uint32_t source;
    bool skips_parents; /* The response is not expected to be of use to them. */
    bool passes_up;     /* The store has a copy: only the parent is asked, and nothing is kept. */

    /* All NULL for a validation in the background. */
    struct exchange *exchange;
    /* Called once, never inside fill_start(). The result lasts for the call, and afterwards the
     * caller forgets the fill. */
    void (*answered)(void *context, const struct fill_result *result);
    void *context;
};

struct fill *fill_start(struct worker *worker, const struct fill_order *order);
/* The client has gone before it was answered. Accepts NULL. */
void fill_abandon(struct fill *fill);
