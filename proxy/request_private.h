/* proxy/request_private.h - what the files of a request share. Nobody else includes it. */
#pragma once

#include "proxy/fill/fill.h"
#include "proxy/peer/forward.h"
#include "proxy/pending.h"
#include "proxy/purge/purger.h"
#include "proxy/status/account.h"

enum request_state {
    RQ_ADMIT,
    RQ_PURGE,
    RQ_AUTHENTICATE,
    RQ_ROUTE,
    RQ_OPEN_TUNNEL,
    RQ_INSPECT,
    RQ_LOOK_UP,
    RQ_TAKE_LOADED,
    RQ_CLAIM,
    RQ_TAKE_SHARED,
    RQ_FETCH,
    RQ_WAIT, /* A callback moves it on. */
    RQ_REPLIED,
};

struct purging {
    enum purge_scope scope;
    struct purge_receipt receipt;
    struct timer *poll;
};

/* Of a request that a peer forwarded. */
struct forward_call {
    int64_t received_ms;
    uint64_t treatment; /* As in its waybill. */
    struct timer *heartbeat;
};

struct request {
    struct worker *worker;
    struct exchange *exchange;
    struct inquiry *inquiry; /* The account's. */
    struct account account;
    struct reply reply;
    struct entry *entry; /* What the reply borrows from; before that, a stale entry. */
    unsigned origin_version;
    struct field_list trail; /* Via and Cache-Status of the parents that it came through. */

    bool counted; /* As demand. */
    bool disk_is_stuck;
    bool goes_alone;    /* Others have found that the response cannot be shared. */
    bool is_passing_up; /* In spite of a copy. */
    unsigned waits;
    unsigned restarts;
    uint64_t claim_key;
    struct claim *claim;
    struct pending pending;
    enum request_state after_pending;
    struct task restart;

    struct forward_call call;
    struct purging purge;
    struct login *login;
    struct inspection *inspection; /* That it came through, or NULL. */
    struct users *users; /* For a CONNECT: a reference to those that its user was found in. */
    struct mint_order *mint_order;
    struct fill *fill;
    struct tunnel_setup *tunnel;
    bool handed_over; /* To a tunnel, which keeps the account. */
};

/* request.c */
/* Runs states until one has to wait. */
void request_advance(struct request *rq, enum request_state state);

/* request_cache.c */
enum request_state request_look_up(struct request *rq);
enum request_state request_take_loaded(struct request *rq);
enum request_state request_claim(struct request *rq);
enum request_state request_take_shared(struct request *rq);
enum request_state request_fetch(struct request *rq);

/* request_forward.c */
bool request_is_forward_call(const struct request *rq);
/* Checks the proof, and makes the request that of the caller's client. */
bool request_admit_call(struct request *rq, struct failure *failure);
/* The rest are for a request that was so admitted. This one follows the parsing of its target. */
bool request_may_serve_call(const struct request *rq, struct failure *failure);
/* Each adds to rq->reply, which has been composed. */
void request_note_answer_to_call(struct request *rq, const struct answer *answer);
void request_note_failure_of_call(struct request *rq, const struct failure *failure);
void request_finish_call(struct request *rq);

/* request_inspect.c */
/* For a CONNECT that has passed the rules. */
enum request_state request_inspect(struct request *rq);
/* For a request inside: makes its target absolute, and gives it the CONNECT's user. */
bool request_admit_inspected(struct request *rq, struct failure *failure);

/* request_purge.c */
bool request_is_purge(const struct request *rq);
enum request_state request_purge(struct request *rq);

/* request_reply.c */
/* Sends rq->reply, which is of our own making. */
enum request_state request_send_own(struct request *rq);
enum request_state request_refuse(struct request *rq, const struct failure *failure);
/* False, with nothing sent, if the answer's stream can no longer be read. */
bool request_deliver(struct request *rq, const struct answer *answer, int64_t now_ms);
/* Replaces rq->entry. Takes a reference of its own; accepts NULL. */
void request_hold(struct request *rq, struct entry *entry);
