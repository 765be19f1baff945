/* proxy/origin_fetch.h - passes a request on to its origin, and does to the store what the response
 * calls for. It lives inside its owner, on one worker. */
#pragma once

#include "proxy/answer.h"
#include "proxy/download.h"
#include "proxy/front/exchange.h"
#include "proxy/http/storing.h"
#include "proxy/inquiry.h"

enum origin_verdict {
    ORIGIN_ANSWERED,  /* With a response of its own. */
    ORIGIN_CONFIRMED, /* The stale entry still holds. */
    ORIGIN_EXCUSED,   /* It answered with an error, and the stale entry may stand in. */
    ORIGIN_CONFUSED,  /* Its 304 is of another response. Ask again, without the stale entry. */
};

struct origin_fetch {
    struct download download;
    /* For interim responses and the upload. The owner clears it when the client is gone. */
    struct exchange *exchange;

    /* Once the head has come. */
    enum origin_verdict verdict;
    enum storability storability;
    unsigned status;
    struct ip server;
    struct entry *refreshed; /* What took the place of the stale entry, if anything did. */

    /* The rest is its own. */
    struct inquiry *inquiry;
    struct entry *stale;
    bool validating;
    struct content upload;
    struct field_list fields;
    unsigned minor_version;
    uint64_t length;
};

/* Borrows the inquiry, and `stale`: a whole entry to validate, or NULL. Without an exchange it only
 * validates, whatever else the client asked for. */
void origin_fetch_start(struct origin_fetch *fetch, struct worker *worker, struct task *owner,
                        struct inquiry *inquiry, struct entry *stale, struct exchange *exchange);
/* Harmless on one that is zeroed. */
void origin_fetch_close(struct origin_fetch *fetch);

/* What the client that asked should get, once the head has come. It borrows from the fetch. */
struct answer origin_fetch_answer(const struct origin_fetch *fetch);
