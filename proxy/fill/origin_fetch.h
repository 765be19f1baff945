/* proxy/fill/origin_fetch.h - passes a request on to its origin, or to a parent in its place, and
 * hands the response to the store and the client. It lives inside its owner, on one worker. */
#pragma once

#include "proxy/fill/download.h"
#include "proxy/front/exchange.h"
#include "proxy/http/parts.h"
#include "proxy/http/storing.h"
#include "proxy/inquiry.h"
#include "proxy/peer/forward.h"
#include "proxy/peer/remainder.h"
#include "proxy/reply/answer.h"

enum origin_verdict {
    ORIGIN_ANSWERED,  /* With a response of its own. */
    ORIGIN_CONFIRMED, /* The stale entry still holds. */
    ORIGIN_EXCUSED,   /* It answered with an error, and the stale entry may stand in. */
    ORIGIN_CONFUSED,  /* Its 304 or 206 is of no use. Ask again, just as the client did. */
};

struct origin_fetch {
    struct download download;
    /* For interim responses and the upload. The owner clears it when the client is gone. */
    struct exchange *exchange;
    struct forward forward;

    /* Once the head has come. */
    enum origin_verdict verdict;
    enum storability storability;
    unsigned sent_status;
    struct ip server;
    bool by_proxy;
    struct ip proxy;
    struct entry *refreshed; /* A head that was stored without an intake: renewed, or sliced. */

    /* The rest is its own. */
    struct inquiry *inquiry;
    struct entry *stale;
    bool only_relays;
    bool in_background;
    bool validating;
    bool widened;
    bool range_ignored;
    bool negotiable;
    bool ends_at_close;
    struct remainder remainder;
    struct entry *sliced;
    struct slicer *slicer;
    struct part part; /* If the client's range is to be cut from a wider one. */
    struct content upload;
    struct field_list fields;
    unsigned status; /* 200 for a part that stands for the whole. */
    unsigned minor_version;
    uint64_t length;
};

/* The fetch borrows what this points at. */
struct origin_order {
    struct inquiry *inquiry;
    struct entry *stale; /* A whole entry to validate, or NULL. */
    /* Without one it only validates, whatever else the client asked for. */
    struct exchange *exchange;
    /* So that what comes can be stored: a range to whole slices, and a peer's renewal to the whole
     * response. */
    bool widens;
    uint32_t parent;  /* NO_CACHE for the origin itself. */
    bool only_relays; /* The store has the response already. */
};

void origin_fetch_start(struct origin_fetch *fetch, struct worker *worker, struct task *owner,
                        const struct origin_order *order);
/* Harmless on one that is zeroed. */
void origin_fetch_close(struct origin_fetch *fetch);

/* What the client that asked should get, once the head has come. It borrows from the fetch. */
struct answer origin_fetch_answer(struct origin_fetch *fetch);

/* As peer_get_is_nearly_done(), of a parent's response. */
bool origin_fetch_is_nearly_done(const struct origin_fetch *fetch);
/* After a parent has broken off, asks the origin for the rest. False if that cannot be done. */
bool origin_fetch_resume(struct origin_fetch *fetch);
