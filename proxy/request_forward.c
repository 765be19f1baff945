/* A request that is a peer's forward call: how it begins, and what its reply says in addition. */
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/http/conditions.h"
#include "proxy/peer/call.h"
#include "proxy/peer/channel.h"
#include "proxy/request_private.h"

#define BEATS_PER_TIMEOUT 4

bool request_is_forward_call(const struct request *rq)
{
    const struct request_head *head = &rq->inquiry->head;

    return fields_have(fields_of(&head->fields), FIELD_COPSE_PEER) &&
           str_starts_with(buf_str(&head->target), STR(FORWARD_PATH));
}

/* So that the caller can tell a slow origin from a frozen parent. */
static void on_heartbeat(void *context)
{
    struct request *rq = context;

    exchange_send_interim(rq->exchange, &(struct reply){.status = STATUS_AT_WORK});
}

bool request_admit_call(struct request *rq, struct failure *failure)
{
    const struct membership_settings *group = &rq->worker->commons->settings->group;
    struct inquiry *inquiry = rq->inquiry;
    struct call_waybill waybill;

    failure->fault = FAULT_DENIED;
    inquiry->caller =
        call_identify(rq->worker, &inquiry->head, is_in_peer_channel(rq->exchange), &failure->why);
    if (inquiry->caller == NO_CACHE) {
        worker_count(rq->worker, COUNT_CALLS_REFUSED, 1);
        return false;
    }
    rq->call.received_ms = clock_wall_ms();
    if (inquiry->head.method != METHOD_GET ||
        !waybill_read_call(inquiry_fields(inquiry), rq->call.received_ms, &waybill))
        return fail_with(failure, FAULT_BAD_REQUEST, "the forward call is malformed");
    buf_drop_front(&inquiry->head.target, strlen(FORWARD_PATH));
    inquiry->client = *access_narrower_client(&inquiry->client, &waybill.client);
    rq->call.treatment = waybill.treatment;
    inquiry->renews = waybill.renews;
    inquiry->purged_ms = waybill.purged_ms;
    rq->call.heartbeat = timer_open(&rq->worker->loop, on_heartbeat, rq);
    timer_repeat(rq->call.heartbeat, MAX(group->peer_timeout_ms / BEATS_PER_TIMEOUT, 1));
    return true;
}

bool request_may_serve_call(const struct request *rq, struct failure *failure)
{
    const struct inquiry *inquiry = rq->inquiry;

    if (rq->call.treatment != treatment_hash(&inquiry->treatment))
        return fail_with(failure, FAULT_BAD_REQUEST,
                         "the two nodes have different rules for the URL");
    if (inquiry->url.is_https && !is_in_peer_channel(rq->exchange))
        return fail_with(failure, FAULT_DENIED, "an https URL is forwarded only through TLS");
    if (!route_rises(inquiry->id, inquiry->caller, rq->worker->commons->settings->group.self))
        return fail_with(failure, FAULT_LOOP, "a forward call must go to a node of higher score");
    return may_forward(inquiry) ||
           fail_with(failure, FAULT_BAD_REQUEST, "such a request is not forwarded");
}

void request_note_answer_to_call(struct request *rq, const struct answer *answer)
{
    struct answer_waybill waybill = {answer_pedigree(answer), answer->body != NULL};

    waybill_write_answer(&waybill, rq->call.received_ms, &rq->reply.added);
    /* The caller renews its head from this one, and may have missed earlier updates. */
    if (rq->inquiry->renews && rq->reply.status == 304 && answer->status != 304)
        field_list_add_all(&rq->reply.added, answer->fields,
                           ~(NOT_MODIFIED_FIELDS | FIELD_BIT(FIELD_TRAILER)));
}

/* What has not reached the origin, the caller may as well try from where it is. */
void request_note_failure_of_call(struct request *rq, const struct failure *failure)
{
    if (fault_is_upstream(failure->fault) && failure->fault != FAULT_DNS &&
        failure->fault != FAULT_CONNECT && failure->fault != FAULT_OFFLINE &&
        failure->fault != FAULT_PROXY_LOGIN)
        waybill_write_failure(failure, &rq->reply.added);
}

/* The trail travels under other names, so that it is not stored with the response. */
void request_finish_call(struct request *rq)
{
    struct fields trail = fields_of(&rq->trail);
    struct field field;

    while (fields_next(&trail, &field))
        field_list_add_known(&rq->reply.added,
                             field.id == FIELD_VIA ? FIELD_COPSE_VIA : FIELD_COPSE_STATUS,
                             field.value);
    call_add_receipt(rq->worker, &rq->inquiry->head, &rq->reply.added);
    timer_close(rq->call.heartbeat);
    rq->call.heartbeat = NULL;
}
