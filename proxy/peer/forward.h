/* proxy/peer/forward.h - asks a node of higher score, the *parent*, in place of the origin. The
 * request and the response are those of the origin, so the owner treats them alike.
 * It lives inside its owner, on one worker. Zeroed, no call was made. */
#pragma once

#include "peering/group.h"
#include "proxy/fetch/transfer.h"
#include "proxy/inquiry.h"
#include "proxy/peer/peer_ref.h"
#include "proxy/peer/waybill.h"
#include "proxy/worker.h"

enum parent_verdict {
    PARENT_NOT_ASKED,
    PARENT_SILENT,   /* So far, or for good: then another may be asked. */
    PARENT_ANSWERED, /* With a response. */
    PARENT_DECLINED, /* The request is one for the origin itself. */
    PARENT_UNHELPED, /* The origin failed it, and is not to be asked again. */
};

struct forward {
    enum parent_verdict verdict;
    struct peer_ref parent;
    struct answer_waybill waybill; /* Once it has answered, like the next. */
    struct field_list trail;       /* Via and Cache-Status of the nodes that it came through. */

    /* The rest is its own. */
    struct worker *worker;
    const struct inquiry *inquiry;
    struct field_list proof;
    int64_t sent_ms;
    int64_t sent_us;
};

struct forward_order {
    uint32_t parent;
    const struct inquiry *inquiry; /* Borrowed until the forward is closed. */
    struct field_list *fields;     /* As for the origin. The call's own are added. */
    bool renews;
};

/* Whether the response to such a request could serve others. */
bool may_forward(const struct inquiry *inquiry);

/* The caller owns the transfer. Its handler does not vet, and calls the next two. */
struct transfer *forward_start(struct forward *forward, struct worker *worker,
                               const struct forward_order *order,
                               const struct transfer_handler *handler, void *context);
/* Makes the head that of the origin. False, and why, if there is no response of use. */
bool forward_take_head(struct forward *forward, struct transfer_head *head,
                       struct failure *failure);
/* The transfer is done. `failure` may be NULL. */
void forward_end(struct forward *forward, const struct failure *failure);
void forward_close(struct forward *forward);

static inline bool forward_was_made(const struct forward *forward)
{
    return forward->verdict != PARENT_NOT_ASKED;
}

const char *forward_parent_name(const struct forward *forward);
