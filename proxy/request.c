/* admit -> route -> look up -> share a fetch -> fetch -> reply, or route -> open a tunnel */
#include "proxy/request.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/account.h"
#include "proxy/authenticator.h"
#include "proxy/fill.h"
#include "proxy/http/conditions.h"
#include "proxy/http/forwarding.h"
#include "proxy/keeper.h"
#include "proxy/own_answers.h"
#include "proxy/stored.h"
#include "proxy/tunnel_setup.h"

/* Once for the URL, and once more for our variant if the first answer was of another. */
#define MOST_WAITS 2
#define OWN_MINOR_VERSION 1

enum request_state {
    RQ_ADMIT,
    RQ_AUTHENTICATE,
    RQ_ROUTE,
    RQ_LOOK_UP,
    RQ_CLAIM,
    RQ_TAKE_SHARED,
    RQ_FETCH,
    RQ_OPEN_TUNNEL,
    RQ_WAIT, /* A callback moves it on. */
    RQ_REPLIED,
};

struct request {
    struct worker *worker;
    struct exchange *exchange;
    struct inquiry *inquiry; /* The account's. */
    struct account account;
    struct reply reply;
    struct entry *entry; /* What the reply borrows from; before that, a stale entry. */

    bool counted; /* As demand. */
    unsigned waits;
    uint64_t claim_key;
    struct claim *claim;
    struct claim_waiter waiter;
    struct task shared;
    struct timer *patience;

    struct login *login;
    struct fill *fill;
    struct tunnel_setup *tunnel;
    bool handed_over; /* To a tunnel, which keeps the account. */
};

static void advance(struct request *rq, enum request_state state);

/* `minor_version` is that of the response as it came to us. */
static enum request_state send_reply(struct request *rq, unsigned minor_version)
{
    forwarding_add_via(&rq->reply.added, minor_version, rq->worker->commons->name);
    disposition_add_cache_status(&rq->account.disposition, rq->worker->commons->name,
                                 &rq->reply.added);
    exchange_reply(rq->exchange, &rq->reply);
    return RQ_REPLIED;
}

static enum request_state refuse(struct request *rq, const struct failure *failure)
{
    const struct commons *commons = rq->worker->commons;
    unsigned status = fault_status(failure->fault);

    if (failure->fault == FAULT_NOT_STORED)
        rq->account.disposition.reason = FORWARD_NOT;
    if (status == 403 || status == 407)
        rq->account.disposition.outcome = OUTCOME_DENIED;
    else if (fault_is_upstream(failure->fault))
        rq->account.disposition.outcome = OUTCOME_FAILED;
    reply_with_failure(&rq->reply, failure, commons->name, clock_wall_ms());
    if (status == 407)
        add_challenge(&rq->reply, commons->settings->auth.realm);
    return send_reply(rq, OWN_MINOR_VERSION);
}

static void hold(struct request *rq, struct entry *entry)
{
    struct entry *before = rq->entry;

    rq->entry = entry != NULL ? entry_ref(entry) : NULL;
    entry_release(before);
}

/* False, with nothing sent, if the answer's stream can no longer be read. */
static bool deliver(struct request *rq, const struct answer *answer, int64_t now_ms)
{
    struct disposition *disposition = &rq->account.disposition;

    if (!answer_compose(answer, &rq->inquiry->head, exchange_waker(rq->exchange), now_ms,
                        &rq->reply))
        return false;
    hold(rq, answer->entry);
    if (rq->reply.status != answer->status && disposition->origin_status == 0 &&
        (disposition->outcome == OUTCOME_MISS || disposition->outcome == OUTCOME_CHANGED))
        disposition->origin_status = answer->status;
    (void)send_reply(rq, answer->minor_version);
    return true;
}

static enum request_state step_admit(struct request *rq)
{
    const struct commons *commons = rq->worker->commons;
    struct failure failure;

    if (!access_admits_client(&commons->rules, &rq->inquiry->client, &failure))
        return refuse(rq, &failure);
    if (exchange_refusal(rq->exchange) != NULL)
        return refuse(rq, exchange_refusal(rq->exchange));
    if (forwarding_is_loop(inquiry_fields(rq->inquiry), commons->name)) {
        (void)fail_with(&failure, FAULT_LOOP, "the request has been here before, in a loop");
        return refuse(rq, &failure);
    }
    return rq->worker->authenticator != NULL ? RQ_AUTHENTICATE : RQ_ROUTE;
}

static void on_login(void *context, const struct user *user)
{
    struct request *rq = context;
    struct failure failure;

    rq->login = NULL;
    rq->account.user = user;
    (void)fail_with(&failure, FAULT_UNAUTHENTICATED, "the user name or the password is wrong");
    advance(rq, user != NULL ? RQ_ROUTE : refuse(rq, &failure));
}

static enum request_state step_authenticate(struct request *rq)
{
    struct str credentials = fields_get(inquiry_fields(rq->inquiry), FIELD_PROXY_AUTHORIZATION);
    struct failure failure;

    switch (login_start(rq->worker->authenticator, credentials, &rq->account.user, &rq->login,
                        on_login, rq)) {
    case LOGIN_ACCEPTED:
        return RQ_ROUTE;
    case LOGIN_PENDING:
        return RQ_WAIT;
    case LOGIN_MISSING:
        (void)fail_with(&failure, FAULT_UNAUTHENTICATED, "it needs a user name and a password");
        break;
    case LOGIN_BUSY:
        (void)fail_with(&failure, FAULT_BUSY, "too many passwords are waiting to be checked");
        break;
    }
    return refuse(rq, &failure);
}

static enum request_state step_route(struct request *rq)
{
    const struct request_head *head = &rq->inquiry->head;
    enum forward_reason *reason = &rq->account.disposition.reason;
    struct failure failure;

    if (is_addressed_to_proxy(head)) {
        reply_as_final_recipient(&rq->reply, head, clock_wall_ms());
        return send_reply(rq, OWN_MINOR_VERSION);
    }
    if (!inquiry_parse_target(rq->inquiry, buf_str(&head->target), &failure))
        return refuse(rq, &failure);
    *reason =
        head->method == METHOD_GET || head->method == METHOD_HEAD ? FORWARD_BYPASS : FORWARD_METHOD;
    if (wants_tunnel(head))
        return RQ_OPEN_TUNNEL;
    if (*reason == FORWARD_METHOD || request_has_body(head) ||
        (head->fields.present & ORIGIN_CONDITIONS) != 0)
        return RQ_FETCH;
    rq->claim_key = rq->inquiry->id;
    return RQ_LOOK_UP;
}

static void release_claim(struct request *rq, struct entry *found)
{
    if (rq->claim != NULL)
        claims_settle(rq->worker->commons->claims, rq->claim, found);
    rq->claim = NULL;
}

static void validate_in_background(struct request *rq, struct entry *stale)
{
    struct claims *claims = rq->worker->commons->claims;
    struct fill_order order = {.inquiry = rq->inquiry, .stale = stale};

    if (stale->body == NULL || rq->inquiry->head.method != METHOD_GET ||
        rq->inquiry->directives.no_store)
        return;
    order.claim = claims_try(claims, inquiry_variant_id(rq->inquiry, stale));
    if (order.claim != NULL)
        (void)fill_start(rq->worker, &order);
}

/* Replies with the entry if this request may have it as it is. Otherwise notes why not. */
static bool reuse(struct request *rq, struct entry *entry, enum outcome outcome)
{
    struct disposition *disposition = &rq->account.disposition;
    struct stored stored = stored_of(entry);
    int64_t now_ms = clock_wall_ms();
    enum reuse verdict = freshness_judge(&stored.freshness, &rq->inquiry->directives, now_ms);
    struct answer answer = answer_of_entry(entry);

    if (!reuse_is_allowed(verdict)) {
        disposition->reason = verdict == VALIDATE_STALE ? FORWARD_STALE : FORWARD_REQUEST;
        return false;
    }
    if (answer_would_lag(entry, inquiry_fields(rq->inquiry))) {
        disposition->reason = FORWARD_PARTIAL;
        return false;
    }
    disposition->stale_s = freshness_stale_s(&stored.freshness, now_ms);
    disposition->outcome =
        outcome == OUTCOME_HIT && verdict != REUSE_FRESH ? OUTCOME_STALE_HIT : outcome;
    if (!deliver(rq, &answer, now_ms))
        return false;
    release_claim(rq, entry);
    if (verdict == REUSE_AND_VALIDATE)
        validate_in_background(rq, entry);
    return true;
}

static void count_demand(struct request *rq, struct entry *hit)
{
    const struct commons *commons = rq->worker->commons;

    if (rq->counted || rq->inquiry->head.method != METHOD_GET)
        return;
    rq->counted = true;
    if (hit != NULL)
        store_touch(commons->store, hit, rq->account.started_us);
    else
        keeper_count_miss(commons->keeper, rq->inquiry->id);
}

/* The key has entries, but none for this request. Their Vary tells which fetch is worth a wait. */
static void learn_from_sibling(struct request *rq)
{
    struct entry *sibling =
        inquiry_find_sibling(rq->inquiry, rq->worker->commons->store, rq->worker->number);

    if (sibling == NULL)
        return;
    rq->account.disposition.reason =
        inquiry_is_of_variant(rq->inquiry, sibling) ? FORWARD_REQUEST : FORWARD_VARY_MISS;
    if (rq->claim == NULL)
        rq->claim_key = inquiry_variant_id(rq->inquiry, sibling);
    entry_release(sibling);
}

static enum request_state step_look_up(struct request *rq)
{
    bool key_known;
    struct entry *found =
        inquiry_find(rq->inquiry, rq->worker->commons->store, rq->worker->number, &key_known);

    rq->account.disposition.reason = FORWARD_URI_MISS;
    if (found == NULL && key_known)
        learn_from_sibling(rq);

    bool served =
        found != NULL && reuse(rq, found, found->body != NULL ? OUTCOME_HIT : OUTCOME_SHARED);

    count_demand(rq, served ? found : NULL);
    if (!served)
        hold(rq, found != NULL && found->body != NULL ? found : NULL);
    entry_release(found);
    if (served)
        return RQ_REPLIED;
    return rq->claim != NULL ? RQ_FETCH : RQ_CLAIM;
}

/* Whether a response that was fetched for someone else could do. */
static bool may_take_from_others(const struct inquiry *inquiry)
{
    struct fields fields = inquiry_fields(inquiry);

    return inquiry->head.method == METHOD_GET && !inquiry->directives.no_cache &&
           !inquiry->directives.no_store && inquiry->directives.max_age != 0 &&
           !fields_have(fields, FIELD_RANGE) && !fields_have(fields, FIELD_AUTHORIZATION);
}

static bool can_validate(const struct request *rq)
{
    return rq->entry != NULL && has_validator(stored_of(rq->entry).fields) &&
           !rq->inquiry->directives.only_if_cached;
}

/* Whether the response to this request could do for others: the origin may answer a client's own
 * conditions with a 304. */
static bool may_fetch_for_others(const struct request *rq)
{
    return may_take_from_others(rq->inquiry) && !rq->inquiry->directives.only_if_cached &&
           (can_validate(rq) || (rq->inquiry->head.fields.present & CACHE_CONDITIONS) == 0);
}

static void on_wait_over(void *context)
{
    advance(context, RQ_TAKE_SHARED);
}

static void on_claim_settled(struct task *task)
{
    on_wait_over(CONTAINER_OF(task, struct request, shared));
}

static enum request_state step_claim(struct request *rq)
{
    const struct commons *commons = rq->worker->commons;

    if (rq->waits >= MOST_WAITS || !may_take_from_others(rq->inquiry))
        return RQ_FETCH;
    if (rq->entry != NULL)
        rq->claim_key = inquiry_variant_id(rq->inquiry, rq->entry);
    switch (claims_join(commons->claims, rq->claim_key,
                        may_fetch_for_others(rq) ? &rq->claim : NULL, &rq->waiter, &rq->shared,
                        clock_steady_ms())) {
    case CLAIM_WON:
        return RQ_LOOK_UP; /* The last holder may have stored it since we looked. */
    case CLAIM_NONE:
        return RQ_FETCH;
    case CLAIM_WAITING:
        break;
    }
    rq->waits++;
    rq->patience = timer_open(&rq->worker->loop, on_wait_over, rq);
    timer_start(rq->patience, commons->settings->timeouts.share_ms);
    worker_count(rq->worker, COUNT_SHARED_WAITS, 1);
    return RQ_WAIT;
}

static struct entry *stop_waiting(struct request *rq)
{
    if (rq->patience == NULL)
        return NULL;

    struct entry *found = claims_stop_waiting(rq->worker->commons->claims, &rq->waiter);

    task_cancel(&rq->shared);
    timer_close(rq->patience);
    rq->patience = NULL;
    return found;
}

/* The fetch was made for another client, so each rule is applied again for this one. */
static enum request_state step_take_shared(struct request *rq)
{
    struct entry *found = stop_waiting(rq);
    enum request_state next = RQ_LOOK_UP;

    if (found != NULL && !inquiry_is_of_variant(rq->inquiry, found))
        rq->claim_key = inquiry_variant_id(rq->inquiry, found);
    else if (found != NULL && inquiry_accepts(rq->inquiry, found) &&
             reuse(rq, found, OUTCOME_SHARED))
        next = RQ_REPLIED;
    else
        rq->waits = MOST_WAITS; /* All waiters now go at once, not one behind the other. */
    entry_release(found);
    return next;
}

static void on_answered(void *context, const struct fill_result *result)
{
    struct request *rq = context;
    enum forward_reason reason = rq->account.disposition.reason;
    struct failure failure;

    rq->fill = NULL;
    rq->account.disposition = result->disposition;
    rq->account.disposition.reason = reason;
    if (result->answer == NULL) {
        (void)refuse(rq, result->failure);
    } else if (!deliver(rq, result->answer, clock_wall_ms())) {
        (void)fail_with(&failure, FAULT_CUT_OFF, "the response broke off");
        (void)refuse(rq, &failure);
    }
}

static enum request_state step_fetch(struct request *rq)
{
    enum forward_reason reason = rq->account.disposition.reason;
    bool looked_up = reason != FORWARD_METHOD && reason != FORWARD_BYPASS;
    struct fill_order order = {
        .inquiry = rq->inquiry,
        .stale = rq->entry,
        .claim = rq->claim,
        .claim_key = rq->claim_key,
        .teaches_claims = looked_up && may_fetch_for_others(rq),
        /* A 304 from the origin costs less than the whole body from a peer. */
        .asks_peers = looked_up && may_take_from_others(rq->inquiry) && !can_validate(rq),
        .exchange = rq->exchange,
        .answered = on_answered,
        .context = rq,
    };

    rq->claim = NULL;
    rq->account.disposition = (struct disposition){.outcome = OUTCOME_MISS, .reason = reason};
    rq->fill = fill_start(rq->worker, &order);
    return RQ_WAIT;
}

static void on_tunnel_result(void *context, const struct failure *failure)
{
    struct request *rq = context;

    rq->handed_over = failure == NULL;
    if (failure != NULL)
        (void)refuse(rq, failure);
}

static enum request_state step_open_tunnel(struct request *rq)
{
    struct failure failure;

    rq->account.disposition.outcome = OUTCOME_TUNNEL;
    rq->tunnel =
        tunnel_setup_start(rq->worker, rq->exchange, &rq->account, on_tunnel_result, rq, &failure);
    return rq->tunnel != NULL ? RQ_WAIT : refuse(rq, &failure);
}

/* Runs one state, and returns the next. Never blocks. */
static enum request_state step(struct request *rq, enum request_state state)
{
    switch (state) { /* No default, so the compiler reports a forgotten state. */
    case RQ_ADMIT:
        return step_admit(rq);
    case RQ_AUTHENTICATE:
        return step_authenticate(rq);
    case RQ_ROUTE:
        return step_route(rq);
    case RQ_LOOK_UP:
        return step_look_up(rq);
    case RQ_CLAIM:
        return step_claim(rq);
    case RQ_TAKE_SHARED:
        return step_take_shared(rq);
    case RQ_FETCH:
        return step_fetch(rq);
    case RQ_OPEN_TUNNEL:
        return step_open_tunnel(rq);
    case RQ_WAIT:
    case RQ_REPLIED:
        break;
    }
    return state;
}

static void advance(struct request *rq, enum request_state state)
{
    while (state != RQ_WAIT && state != RQ_REPLIED)
        state = step(rq, state);
}

static void on_ended(void *context, struct exchange_summary summary)
{
    struct request *rq = context;
    struct account_result result = {
        .status = rq->reply.status,
        .completed = summary.completed,
        .bytes = summary.bytes_sent,
    };

    if (rq->worker->commons->access_log != NULL)
        result.content_type = reply_field(&rq->reply, FIELD_CONTENT_TYPE);
    if (!rq->handed_over)
        account_record(&rq->account, rq->worker, result);
    login_cancel(rq->login);
    entry_release(stop_waiting(rq));
    fill_abandon(rq->fill);
    tunnel_setup_close(rq->tunnel);
    reply_free(&rq->reply);
    entry_release(rq->entry);
    inquiry_release(rq->inquiry);
    free(rq);
}

void request_start(struct worker *worker, struct exchange *exchange)
{
    struct request *rq = xcalloc(1, sizeof *rq);

    rq->worker = worker;
    rq->exchange = exchange;
    rq->inquiry =
        inquiry_create(exchange_head(exchange), exchange_client(exchange), &worker->commons->rules);
    rq->account = (struct account){.inquiry = rq->inquiry, .started_us = clock_steady_us()};
    task_init(&rq->shared, worker->mailbox, on_claim_settled);
    exchange_adopt(exchange, on_ended, rq);
    advance(rq, RQ_ADMIT);
}
