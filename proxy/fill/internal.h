/* proxy/fill/internal.h - what the files of a fill share. Nobody else includes it. */
#pragma once

#include "proxy/fill/fill.h"
#include "proxy/fill/origin_fetch.h"
#include "proxy/peer/climb.h"
#include "proxy/peer/get.h"
#include "proxy/peer/neighbours.h"

struct fill {
    struct job job;
    struct worker *worker;
    struct task step;
    struct fill_order order;
    bool answered;

    struct peer_choice peers;
    struct climb climb;
    struct timer *pause; /* NULL unless it has paused for an announcement to spread. */
    bool resumed_at_origin;
    struct peer_get from_peer;
    struct origin_fetch from_origin;
    struct download *download; /* Of one of those two. */
};

static inline bool fill_asks_origin(const struct fill *fill)
{
    return fill->download == &fill->from_origin.download;
}

static inline bool fill_asks_parent(const struct fill *fill)
{
    return fill_asks_origin(fill) && forward_was_made(&fill->from_origin.forward);
}

/* report.c. One of the first two answers the client. */
void fill_report_head(struct fill *fill);
void fill_report_failure(struct fill *fill);
void fill_forget_client(struct fill *fill);
void fill_settle_claim(struct fill *fill, struct entry *found);
/* What the fetch has put in the store, or NULL. Borrowed. */
struct entry *fill_found_entry(const struct fill *fill);
