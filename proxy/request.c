/* The way of a request. step() runs these states, and any of them may end it with a reply.
 *
 *   ADMIT         who asks: a client, a peer that forwards, or a client inside an inspected CONNECT
 *    |-> PURGE    answered by this node
 *   AUTHENTICATE  a client's password, if there are users
 *   ROUTE         parses the target; the first rule that matches gives the key and the treatment
 *    |-> OPEN_TUNNEL  a CONNECT or a WebSocket
 *    |    `-> INSPECT  for a host of https.inspect; each request inside begins at ADMIT
 *    |-> FETCH    at once, if the store cannot answer it
 *   LOOK_UP       in memory; a fresh hit ends here
 *   TAKE_LOADED   from the disk
 *   CLAIM         wins the key and looks up again, or waits for the request that has it
 *   TAKE_SHARED   what that one fetched, or else looks up again
 *   FETCH         a fill asks peers, and then a parent or the origin
 *
 * request_private.h says which file has which state. */
#include "proxy/request.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/http/conditions.h"
#include "proxy/http/forwarding.h"
#include "proxy/inspection.h"
#include "proxy/login/authenticator.h"
#include "proxy/reply/own_answers.h"
#include "proxy/request_private.h"
#include "proxy/strategy/strategist.h"
#include "proxy/tls/mint.h"
#include "proxy/tunnel/tunnel_setup.h"

/* The last checks of admission, wherever the request comes from. */
static enum request_state check_head(struct request *rq, enum request_state next)
{
    struct failure failure;

    if (exchange_refusal(rq->exchange) != NULL)
        return request_refuse(rq, exchange_refusal(rq->exchange));
    if (forwarding_is_loop(inquiry_fields(rq->inquiry), rq->worker->commons->name)) {
        (void)fail_with(&failure, FAULT_LOOP, "the request has been here before, in a loop");
        return request_refuse(rq, &failure);
    }
    return next;
}

static enum request_state step_admit(struct request *rq)
{
    const struct commons *commons = rq->worker->commons;
    bool is_call = exchange_refusal(rq->exchange) == NULL && request_is_forward_call(rq);
    struct failure failure;

    if (rq->inspection != NULL) /* All of it is for the origin, a PURGE too. */
        return request_admit_inspected(rq, &failure) ? check_head(rq, RQ_ROUTE)
                                                     : request_refuse(rq, &failure);
    if (!is_call && request_is_purge(rq) && exchange_refusal(rq->exchange) == NULL)
        return RQ_PURGE; /* For which purge.allow alone decides. */
    if (is_call ? !request_admit_call(rq, &failure)
                : !access_admits_client(&commons->rules, &rq->inquiry->client, &failure))
        return request_refuse(rq, &failure);
    return check_head(rq, commons->settings->auth.users != NULL && !is_call ? RQ_AUTHENTICATE
                                                                            : RQ_ROUTE);
}

static enum request_state welcome(struct request *rq, const struct user *user)
{
    buf_add_str(&rq->inquiry->user, str_from(user_name(user)));
    if (rq->inquiry->head.method == METHOD_CONNECT)
        rq->users = users_ref(rq->worker->commons->settings->auth.users);
    return RQ_ROUTE;
}

static void on_login(void *context, const struct user *user)
{
    struct request *rq = context;
    struct failure failure;

    rq->login = NULL;
    (void)fail_with(&failure, FAULT_UNAUTHENTICATED, "the user name or the password is wrong");
    request_advance(rq, user != NULL ? welcome(rq, user) : request_refuse(rq, &failure));
}

static enum request_state step_authenticate(struct request *rq)
{
    struct str credentials = fields_get(inquiry_fields(rq->inquiry), FIELD_PROXY_AUTHORIZATION);
    const struct user *user;
    struct failure failure;

    switch (login_start(rq->worker->authenticator, credentials, &user, &rq->login, on_login, rq)) {
    case LOGIN_ACCEPTED:
        return welcome(rq, user);
    case LOGIN_PENDING:
        return RQ_WAIT;
    case LOGIN_MISSING:
        (void)fail_with(&failure, FAULT_UNAUTHENTICATED, "it needs a user name and a password");
        break;
    case LOGIN_BUSY:
        (void)fail_with(&failure, FAULT_BUSY, "too many passwords are waiting to be checked");
        break;
    }
    return request_refuse(rq, &failure);
}

static enum request_state step_route(struct request *rq)
{
    const struct request_head *head = &rq->inquiry->head;
    enum forward_reason *reason = &rq->account.disposition.reason;
    struct failure failure;

    if (is_addressed_to_proxy(head) && rq->inspection == NULL) {
        reply_as_final_recipient(&rq->reply, head, clock_wall_ms());
        return request_send_own(rq);
    }
    if (!inquiry_parse_target(rq->inquiry, buf_str(&head->target), &failure))
        return request_refuse(rq, &failure);
    if (inquiry_is_forwarded(rq->inquiry) && !request_may_serve_call(rq, &failure))
        return request_refuse(rq, &failure);
    *reason =
        head->method == METHOD_GET || head->method == METHOD_HEAD ? FORWARD_BYPASS : FORWARD_METHOD;
    if (wants_tunnel(head) && !inquiry_is_forwarded(rq->inquiry))
        return RQ_OPEN_TUNNEL;
    if (*reason == FORWARD_METHOD || request_has_body(head) || rq->inquiry->bypasses_cache ||
        (head->fields.present & ORIGIN_CONDITIONS) != 0)
        return RQ_FETCH;
    rq->claim_key = rq->inquiry->id;
    rq->inquiry->validates = true;
    return RQ_LOOK_UP;
}

static void on_tunnel_result(void *context, const struct failure *failure)
{
    struct request *rq = context;

    rq->handed_over = failure == NULL;
    if (failure != NULL)
        (void)request_refuse(rq, failure);
}

static enum request_state step_open_tunnel(struct request *rq)
{
    struct failure failure;

    if (rq->inquiry->head.method == METHOD_CONNECT) {
        if (exchange_channel(rq->exchange) != NULL) {
            (void)fail_with(&failure, FAULT_BAD_REQUEST, "a CONNECT cannot be sent inside another");
            return request_refuse(rq, &failure);
        }
        if (https_inspects(&rq->worker->commons->settings->https, rq->inquiry->url.host))
            return RQ_INSPECT;
    }
    rq->account.disposition.outcome = OUTCOME_TUNNEL;
    rq->tunnel =
        tunnel_setup_start(rq->worker, rq->exchange, &rq->account, on_tunnel_result, rq, &failure);
    return rq->tunnel != NULL ? RQ_WAIT : request_refuse(rq, &failure);
}

/* Runs one state, and returns the next. Never blocks. */
static enum request_state step(struct request *rq, enum request_state state)
{
    switch (state) { /* No default, so the compiler reports a forgotten state. */
    case RQ_ADMIT:
        return step_admit(rq);
    case RQ_PURGE:
        return request_purge(rq);
    case RQ_AUTHENTICATE:
        return step_authenticate(rq);
    case RQ_ROUTE:
        return step_route(rq);
    case RQ_OPEN_TUNNEL:
        return step_open_tunnel(rq);
    case RQ_INSPECT:
        return request_inspect(rq);
    case RQ_LOOK_UP:
        return request_look_up(rq);
    case RQ_TAKE_LOADED:
        return request_take_loaded(rq);
    case RQ_CLAIM:
        return request_claim(rq);
    case RQ_TAKE_SHARED:
        return request_take_shared(rq);
    case RQ_FETCH:
        return request_fetch(rq);
    case RQ_WAIT:
    case RQ_REPLIED:
        break;
    }
    return state;
}

void request_advance(struct request *rq, enum request_state state)
{
    while (state != RQ_WAIT && state != RQ_REPLIED)
        state = step(rq, state);
}

static void on_wait_over(void *context)
{
    struct request *rq = context;

    request_advance(rq, rq->after_pending);
}

static void on_restart(struct task *task)
{
    request_advance(CONTAINER_OF(task, struct request, restart), RQ_LOOK_UP);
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
    if (inquiry_is_forwarded(rq->inquiry)) /* The node that has the client accounts for it. */
        worker_count(rq->worker, COUNT_FORWARDS_SERVED, 1);
    else if (!rq->handed_over)
        account_record(&rq->account, rq->worker, result);
    if (rq->counted)
        strategist_note_request(rq->worker, rq->inquiry, rq->entry, rq->account.started_us);
    timer_close(rq->purge.poll);
    timer_close(rq->call.heartbeat);
    field_list_free(&rq->trail);
    login_cancel(rq->login);
    users_free(rq->users);
    mint_cancel(rq->mint_order);
    entry_release(pending_end(&rq->pending, NULL));
    if (rq->claim != NULL)
        claims_settle(rq->worker->commons->claims, rq->claim, NULL);
    task_cancel(&rq->restart);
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
    rq->inspection = inspection_of(exchange);
    rq->inquiry =
        inquiry_create(exchange_head(exchange), exchange_client(exchange), &worker->commons->rules);
    rq->inquiry->reader = worker->number;
    rq->account = (struct account){.inquiry = rq->inquiry, .started_us = clock_steady_us()};
    pending_init(&rq->pending, worker, on_wait_over, rq);
    task_init(&rq->restart, worker->mailbox, on_restart);
    exchange_adopt(exchange, on_ended, rq);
    request_advance(rq, RQ_ADMIT);
}
