#include "proxy/peer/forward.h"

#include "base/clock.h"
#include "proxy/http/conditions.h"
#include "proxy/peer/call.h"

bool may_forward(const struct inquiry *inquiry)
{
    const struct request_head *head = &inquiry->head;

    return head->method == METHOD_GET && !request_has_body(head) &&
           (head->fields.present &
            (ORIGIN_CONDITIONS | FIELD_BIT(FIELD_AUTHORIZATION) | FIELD_BIT(FIELD_EXPECT))) == 0 &&
           !inquiry->directives.no_store && !inquiry->directives.only_if_cached;
}

struct transfer *forward_start(struct forward *forward, struct worker *worker,
                               const struct forward_order *order,
                               const struct transfer_handler *handler, void *context)
{
    struct call_order call = {
        .peer = order->parent,
        .key = inquiry_url(order->inquiry),
        .fields = order->fields,
        .is_forward = true,
        .in_channel = call_needs_channel(worker, buf_str(&order->inquiry->key)),
    };
    struct call_waybill waybill = {order->inquiry->client, order->renews,
                                   inquiry_last_purge_ms(order->inquiry),
                                   treatment_hash(&order->inquiry->treatment)};

    *forward = (struct forward){
        .verdict = PARENT_SILENT,
        .parent = peer_ref_of(worker, order->parent),
        .worker = worker,
        .inquiry = order->inquiry,
        .sent_ms = clock_wall_ms(),
        .sent_us = clock_steady_us(),
    };
    waybill_write_call(&waybill, forward->sent_ms, order->fields);
    worker_count(worker, COUNT_FORWARDS, 1);

    struct transfer *transfer = call_peer(worker, &call, handler, context);

    field_list_add_all(&forward->proof, fields_of(order->fields), FIELD_BIT(FIELD_COPSE_PEER));
    return transfer;
}

/* The call names the last purge, but not one that came later, nor this node's doubts. */
static bool was_purged(const struct forward *forward)
{
    const struct commons *commons = forward->worker->commons;
    const struct pedigree *pedigree = &forward->waybill.pedigree;
    int64_t held_ms = forward->sent_ms - pedigree->fetched_ms;
    struct provenance provenance = {forward->sent_us, forward->sent_us - (held_ms + 1) * 1000};

    return pedigree->is_copy &&
           (!bans_admit(commons->rules.bans, buf_str(&forward->inquiry->key),
                        pedigree->fetched_ms) ||
            store_is_outdated(commons->store, forward->inquiry->id, provenance));
}

/* As with a copy, a peer vouches only for what it could reach through us. */
static bool is_within_reach(const struct forward *forward, const struct ip *parent)
{
    const struct inquiry *inquiry = forward->inquiry;
    const struct ip *origin = &forward->waybill.pedigree.origin;
    struct failure ignored;

    return access_allows_server(inquiry->rules, &inquiry->client, &inquiry->url, origin,
                                &ignored) &&
           access_allows_server(inquiry->rules, parent, &inquiry->url, origin, &ignored);
}

static enum parent_verdict judge(struct forward *forward, const struct transfer_head *head,
                                 struct failure *failure)
{
    (void)fail_with(failure, FAULT_BAD_RESPONSE, "%s has no response of use",
                    forward_parent_name(forward));
    if (!call_is_answered_by_peer(forward->worker, fields_of(&forward->proof), head->fields)) {
        /* A client must not be able to get a peer skipped, by a head too large to pass on. */
        if (head->status == 414 || head->status == 431 || head->status == 502)
            return PARENT_DECLINED;
        call_failed(forward->worker, forward->parent,
                    "its answer does not prove the group's secret; compare the nodes' clocks and "
                    "secrets");
        return PARENT_SILENT;
    }
    if (waybill_read_failure(head->fields, failure))
        return PARENT_UNHELPED;
    if (!waybill_read_answer(head->fields, forward->sent_ms, clock_wall_ms(), &forward->waybill) ||
        !is_within_reach(forward, &head->server) || was_purged(forward))
        return PARENT_DECLINED;
    return PARENT_ANSWERED;
}

static void copy_as(struct field_list *list, enum field_id id, struct fields fields,
                    enum field_id from)
{
    struct str value;

    while (fields_next_of(&fields, from, &value))
        field_list_add_known(list, id, value);
}

bool forward_take_head(struct forward *forward, struct transfer_head *head, struct failure *failure)
{
    forward->verdict = judge(forward, head, failure);
    if (forward->verdict != PARENT_ANSWERED)
        return false;
    head->server = forward->waybill.pedigree.origin;
    head->ends_at_close |= head->has_body && forward->waybill.pedigree.ends_at_close;
    copy_as(&forward->trail, FIELD_VIA, head->fields, FIELD_COPSE_VIA);
    copy_as(&forward->trail, FIELD_CACHE_STATUS, head->fields, FIELD_COPSE_STATUS);
    return true;
}

/* Once it has answered, a failure may be the origin's. */
void forward_end(struct forward *forward, const struct failure *failure)
{
    if (failure == NULL || forward->verdict != PARENT_SILENT)
        return;
    if (failure->fault == FAULT_RESPONSE_TOO_LARGE || failure->fault == FAULT_BAD_RESPONSE)
        forward->verdict = PARENT_DECLINED;
    else
        call_failed(forward->worker, forward->parent, failure->why.text);
}

void forward_close(struct forward *forward)
{
    field_list_free(&forward->trail);
    field_list_free(&forward->proof);
    *forward = (struct forward){0};
}

const char *forward_parent_name(const struct forward *forward)
{
    return peer_ref_name(forward->parent);
}
