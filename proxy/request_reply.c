/* The end of a request: from an answer or a failure to the reply. */
#include "base/clock.h"
#include "proxy/http/forwarding.h"
#include "proxy/reply/own_answers.h"
#include "proxy/request_private.h"
#include "proxy/slices/assembler.h"

/* Each follows a purge, so a second is needed only if the origin changes again meanwhile. */
#define MOST_RESTARTS 2

static enum request_state send_reply(struct request *rq)
{
    bool is_call = inquiry_is_forwarded(rq->inquiry);
    struct field_list *trail = is_call ? &rq->trail : &rq->reply.added;

    if (!is_call && rq->trail.count > 0)
        field_list_add_all(trail, fields_of(&rq->trail), ALL_FIELDS);
    forwarding_add_via(trail, rq->origin_version, rq->worker->commons->name);
    disposition_add_cache_status(&rq->account.disposition, rq->worker->commons->name, trail);
    if (is_call)
        request_finish_call(rq);
    else
        latency_note(&rq->worker->counters.latency[rq->account.disposition.outcome],
                     clock_steady_us() - rq->account.started_us);
    if (rq->account.disposition.leased)
        worker_count(rq->worker, COUNT_LEASED_HITS, 1);
    exchange_reply(rq->exchange, &rq->reply);
    return RQ_REPLIED;
}

enum request_state request_send_own(struct request *rq)
{
    rq->origin_version = 1;
    return send_reply(rq);
}

enum request_state request_refuse(struct request *rq, const struct failure *failure)
{
    const struct commons *commons = rq->worker->commons;
    unsigned status = fault_status(failure->fault);

    if (fault_is_of_offline_mode(failure->fault)) {
        rq->account.disposition.offline = true;
        worker_count(rq->worker, COUNT_OFFLINE_REFUSALS, 1);
    }
    if (fault_is_unasked(failure->fault))
        rq->account.disposition.reason = FORWARD_NOT;
    if (status == 403 || status == 407)
        rq->account.disposition.outcome = OUTCOME_DENIED;
    else if (fault_is_upstream(failure->fault) || fault_is_of_offline_mode(failure->fault))
        rq->account.disposition.outcome = OUTCOME_FAILED;
    reply_with_failure(&rq->reply, failure, commons->name, clock_wall_ms());
    if (inquiry_is_forwarded(rq->inquiry))
        request_note_failure_of_call(rq, failure);
    if (status == 407)
        add_challenge(&rq->reply, commons->settings->auth.realm);
    return request_send_own(rq);
}

void request_hold(struct request *rq, struct entry *entry)
{
    struct entry *before = rq->entry;

    rq->entry = entry != NULL ? entry_ref(entry) : NULL;
    entry_release(before);
}

/* The head was here, but a slice had to come from elsewhere. */
static void note_partial_miss(struct disposition *disposition, const struct disposition *slice)
{
    if (slice->outcome == OUTCOME_HIT ||
        (slice->outcome != OUTCOME_MISS && disposition->outcome == OUTCOME_PEER))
        return;

    bool head_was_here =
        disposition->outcome == OUTCOME_HIT || disposition->outcome == OUTCOME_STALE_HIT;
    enum forward_reason reason = head_was_here ? FORWARD_PARTIAL : disposition->reason;

    *disposition = *slice;
    disposition->reason = reason;
}

static void on_assembler_prepared(void *context, const struct assembly *assembly)
{
    struct request *rq = context;

    if (assembly->failure == NULL) {
        note_partial_miss(&rq->account.disposition, &assembly->disposition);
        (void)send_reply(rq);
        return;
    }
    reply_free(&rq->reply);
    request_hold(rq, NULL);
    field_list_clear(&rq->trail);
    rq->account.disposition = (struct disposition){.reason = FORWARD_PARTIAL};
    if (assembly->found_change && rq->restarts++ < MOST_RESTARTS) {
        rq->waits = 0;
        task_post(&rq->restart);
    } else {
        (void)request_refuse(rq, assembly->failure);
    }
}

static void assemble(struct request *rq, const struct answer *answer, const struct ranges *spans)
{
    struct assembler_order order = {
        .inquiry = rq->inquiry,
        .head = answer->sliced,
        .wanted = spans,
        .wake = exchange_waker(rq->exchange),
        .prepared = on_assembler_prepared,
        .context = rq,
    };

    if (answer->slicer != NULL) {
        order.slicer = *answer->slicer;
        *answer->slicer = NULL;
    }
    assembler_start(rq->worker, &order, &rq->reply.content);
}

bool request_deliver(struct request *rq, const struct answer *answer, int64_t now_ms)
{
    struct disposition *disposition = &rq->account.disposition;
    struct ranges spans;

    if (!answer_compose(answer, &rq->inquiry->head, exchange_waker(rq->exchange), now_ms,
                        &rq->reply, &spans))
        return false;
    if (inquiry_is_forwarded(rq->inquiry))
        request_note_answer_to_call(rq, answer);
    request_hold(rq, answer->entry);
    rq->origin_version = answer->minor_version;
    if (disposition->origin_status == rq->reply.status && disposition->outcome != OUTCOME_UNCHANGED)
        disposition->origin_status = 0;
    if (answer->sliced != NULL && spans.count > 0)
        assemble(rq, answer, &spans);
    else
        (void)send_reply(rq);
    return true;
}
