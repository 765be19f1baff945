/* A CONNECT to a host of https.inspect, and the admission of the requests that follow inside it. */
#include "proxy/http/inner_target.h"
#include "proxy/http/status.h"
#include "proxy/inspection.h"
#include "proxy/login/users.h"
#include "proxy/request_private.h"
#include "proxy/tls/mint.h"

static enum request_state accept_connect(struct request *rq, struct leaf *leaf)
{
    struct field_list fields = {0};
    struct buf greeting = {0};

    rq->reply.status = 200; /* For the log. */
    disposition_add_cache_status(&rq->account.disposition, rq->worker->commons->name, &fields);
    status_write_line(rq->reply.status, &greeting);
    fields_write(fields_of(&fields), ALL_FIELDS, &greeting);
    buf_add_str(&greeting, STR("\r\n"));
    exchange_secure(rq->exchange, buf_str(&greeting),
                    inspection_open(rq->worker, rq->inquiry, rq->users, leaf));
    field_list_free(&fields);
    buf_free(&greeting);
    return RQ_REPLIED;
}

static enum request_state refuse_connect(struct request *rq, enum fault fault, const char *problem)
{
    struct failure failure;

    (void)fail_with(&failure, fault, "no certificate can be made for %.*s: %s",
                    STR_ARG(rq->inquiry->url.host), problem);
    return request_refuse(rq, &failure);
}

static void on_minted(void *context, struct leaf *leaf, const char *problem)
{
    struct request *rq = context;

    rq->mint_order = NULL;
    request_advance(rq, leaf != NULL ? accept_connect(rq, leaf)
                                     : refuse_connect(rq, FAULT_NO_LEAF, problem));
}

enum request_state request_inspect(struct request *rq)
{
    struct worker *worker = rq->worker;
    struct leaf *leaf;
    struct error err;

    rq->account.disposition.reason = FORWARD_NOT;
    switch (mint_ask(worker->commons->mint, rq->inquiry->url.host, worker->mailbox, on_minted, rq,
                     &leaf, &rq->mint_order, &err)) {
    case MINT_READY:
        return accept_connect(rq, leaf);
    case MINT_PENDING:
        return RQ_WAIT;
    case MINT_BUSY:
        return refuse_connect(rq, FAULT_BUSY, "too many hosts are waiting for one");
    case MINT_REFUSED:
        break;
    }
    return refuse_connect(rq, FAULT_NO_LEAF, err.text);
}

static bool handshake_named_target(const struct inspection *inspection, struct failure *failure)
{
    return inspection->other_name.len == 0 ||
           fail_with(failure, FAULT_MISDIRECTED,
                     "the TLS handshake names %s, but the CONNECT was to %.*s",
                     buf_text(&inspection->other_name),
                     STR_ARG(inspection->connect->url.authority));
}

bool request_admit_inspected(struct request *rq, struct failure *failure)
{
    struct inspection *inspection = rq->inspection;
    bool is_sound = inner_target_resolve(&rq->inquiry->head, &inspection->connect->url, failure);

    worker_count(rq->worker, COUNT_INSPECTED_REQUESTS, 1);
    if (inspection->connect->user.len > 0)
        buf_add_str(&rq->inquiry->user, buf_str(&inspection->connect->user));
    if (!inspection_still_holds(inspection, failure) ||
        !handshake_named_target(inspection, failure)) {
        exchange_close_after_reply(rq->exchange);
        return false;
    }
    return is_sound || exchange_refusal(rq->exchange) != NULL; /* Which then says more. */
}
