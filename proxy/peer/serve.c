#include "proxy/peer/serve.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/group/keeper.h"
#include "proxy/peer/call.h"
#include "proxy/peer/channel.h"
#include "proxy/peer/unpacker.h"
#include "proxy/pending.h"
#include "proxy/publish/leases.h"
#include "proxy/purge/bans.h"

#define READ_BLOCK (64 * KIB)

struct served_call {
    struct worker *worker;
    struct exchange *exchange;
    struct inquiry *inquiry;
    struct reply reply;
    bool in_channel;

    /* For a get. */
    uint32_t peer;
    struct store_query query;
    struct pending pending;

    /* For an offer. */
    struct task receive;
    struct content upload;
    struct download download;
    struct unpacker unpacker;
};

static bool asks_for_channel(const struct request_head *head)
{
    return head->method == METHOD_CONNECT &&
           str_equal(buf_str(&head->target), STR(CHANNEL_AUTHORITY));
}

bool is_peer_call(struct exchange *exchange)
{
    const struct request_head *head = exchange_head(exchange);
    struct str target = buf_str(&head->target);
    bool has_proof = fields_have(fields_of(&head->fields), FIELD_COPSE_PEER);

    if (is_in_peer_channel(exchange)) /* Nothing there may pass for a client's request. */
        return exchange_refusal(exchange) == NULL &&
               !(has_proof && str_starts_with(target, STR(FORWARD_PATH)));
    return has_proof && exchange_refusal(exchange) == NULL &&
           (str_starts_with(target, STR(COPY_PATH)) || asks_for_channel(head));
}

static void reply_with_status(struct served_call *call, unsigned status)
{
    call->reply.status = status;
    exchange_reply(call->exchange, &call->reply);
}

static void refuse(struct served_call *call, const struct failure *failure)
{
    reply_with_failure(&call->reply, failure, call->worker->commons->name, clock_wall_ms());
    exchange_reply(call->exchange, &call->reply);
}

static bool is_fresh(const struct served_call *call, const struct entry *entry,
                     const struct directives *request)
{
    return leases_judge(call->worker->commons, entry, request, clock_wall_ms()) == REUSE_FRESH;
}

/* A client can send the field too, but then its node refuses the copy. */
static bool is_from_offline_node(const struct served_call *call)
{
    struct fields rest = inquiry_fields(call->inquiry);
    struct field field;

    while (fields_next(&rest, &field)) {
        if (str_equal_nocase(field.name, STR(OFFLINE_FIELD)))
            return true;
    }
    return false;
}

/* Releases the entry, which may be NULL. Returns whether it is sent. */
static bool send_copy(struct served_call *call, struct entry *entry)
{
    struct reply *reply = &call->reply;
    /* What is still coming from a parent could be coming from the caller. */
    bool sent = entry != NULL && (entry->body != NULL || !stored_of(entry).comes_from_parent) &&
                content_add_parcel(&reply->content, entry, exchange_waker(call->exchange));
    unsigned status = STATUS_NO_COPY;

    if (sent) {
        status = entry->body != NULL ? STATUS_COPY : STATUS_COPY_ARRIVING;
        reply->length = content_length(&reply->content);
        field_list_add_known(&reply->added, FIELD_CONTENT_TYPE, STR(PARCEL_TYPE));
        worker_count(call->worker, COUNT_COPIES_SERVED, 1);
    }
    reply_with_status(call, status);
    entry_release(entry);
    return sent;
}

static bool may_be_given(const struct served_call *call, const struct entry *entry)
{
    if (key_is_https(entry_label(entry).key) && !call->in_channel)
        return false;
    return stored_of(entry).form == FORM_SLICE || call->query.key.len == 0 ||
           is_fresh(call, entry, &call->inquiry->directives) || is_from_offline_node(call);
}

/* Takes the reference, which may be NULL. */
static void answer_get(struct served_call *call, struct entry *entry)
{
    const struct commons *commons = call->worker->commons;
    bool is_slice = entry != NULL && stored_of(entry).form == FORM_SLICE;
    /* What is asked for by id is for the plan, unless it is a slice. */
    bool is_for_client = is_slice || call->query.key.len > 0;

    if (entry != NULL && !may_be_given(call, entry)) {
        entry_release(entry);
        entry = NULL;
    }
    if (entry != NULL && is_for_client)
        store_stamp(commons->store, entry, clock_steady_us());
    if (send_copy(call, entry) && is_for_client)
        keeper_count_peer_hit(commons->keeper, call->worker->number, call->query.id, call->peer);
}

static void on_wait_over(void *context)
{
    struct served_call *call = context;
    struct entry *entry = pending_end(&call->pending, &call->query);

    if (entry != NULL && !call->query.suits(call->query.context, entry)) {
        entry_release(entry);
        entry = NULL;
    }
    answer_get(call, entry);
}

/* Only a slicer's claim is waited for, and briefly, so two nodes cannot hold each other up. */
static bool wait_for_copy(struct served_call *call)
{
    const struct commons *commons = call->worker->commons;
    uint64_t id = call->query.id;
    /* Better to say no in time than to be taken for dead. */
    int64_t patience_ms = commons->settings->group.peer_timeout_ms / 2;

    return pending_load(&call->pending, id, patience_ms) ||
           (commons->settings->group.route == ROUTE_DIRECT &&
            claims_has_holder(commons->claims, id) &&
            pending_claim(&call->pending, id, NULL, patience_ms) == CLAIM_WAITING);
}

static void serve_get(struct served_call *call, struct store_query query)
{
    const struct commons *commons = call->worker->commons;
    bool key_known;
    struct entry *entry = store_find(commons->store, call->worker->number, &query, &key_known);

    call->query = query;
    if (entry != NULL || !wait_for_copy(call))
        answer_get(call, entry);
}

static void serve_by_key(struct served_call *call, struct str key)
{
    struct failure ignored;

    if (inquiry_parse_target(call->inquiry, key, &ignored))
        serve_get(call, inquiry_query(call->inquiry));
    else
        reply_with_status(call, STATUS_NO_COPY);
}

static bool may_be_moved(void *context, const struct entry *entry)
{
    const struct served_call *call = context;
    const struct inquiry *inquiry = call->inquiry;
    struct directives plain = directives_of_request((struct fields){0});
    struct stored stored = stored_of(entry);

    return (stored.form == FORM_SLICE || is_fresh(call, entry, &plain)) &&
           bans_admit(inquiry->rules->bans, entry_label(entry).key, stored.fetched_ms) &&
           access_allows_copy(inquiry->rules, &inquiry->client, entry_label(entry).key,
                              &stored.origin);
}

static void serve_by_id(struct served_call *call, uint64_t id)
{
    serve_get(call, (struct store_query){.id = id, .suits = may_be_moved, .context = call});
}

static bool offer_is_open(const struct served_call *call)
{
    const struct download *download = &call->download;

    return download->state == DOWNLOAD_ASKING ||
           (download->state == DOWNLOAD_RECEIVING && download->intake.entry != NULL);
}

static void on_receive(struct task *task)
{
    struct served_call *call = CONTAINER_OF(task, struct served_call, receive);
    char block[READ_BLOCK];

    if (call->reply.status != 0)
        return;
    while (offer_is_open(call)) {
        struct read_result result = content_read(&call->upload, block, sizeof block);

        if (result.status == READ_WAIT || result.status == READ_BROKEN)
            return;
        if (result.status == READ_END)
            unpacker_end(&call->unpacker, NULL);
        else
            (void)unpacker_feed(&call->unpacker, (struct str){block, result.count});
    }
    content_free(&call->upload);
    worker_count(call->worker, COUNT_OFFERS_TAKEN, call->download.stored);
    reply_with_status(call, call->download.stored ? STATUS_COPY_TAKEN : STATUS_COPY_DECLINED);
}

/* 0 unless the offer is of an evicted copy. */
static int64_t last_use_us(struct fields offer)
{
    int64_t now_us = clock_steady_us();
    struct field field;
    uint64_t idle_ms;

    while (fields_next(&offer, &field)) {
        if (str_equal_nocase(field.name, STR(IDLE_FIELD)) && str_to_u64(field.value, &idle_ms))
            return idle_ms < (uint64_t)now_us / 1000 ? now_us - (int64_t)idle_ms * 1000 : 1;
    }
    return 0;
}

static void receive_offer(struct served_call *call, uint64_t id)
{
    download_open(&call->download, call->worker, &call->receive);
    call->unpacker = (struct unpacker){
        .download = &call->download,
        .id = id,
        .sender = call->inquiry->client,
        .in_channel = call->in_channel,
        .last_use_us = last_use_us(inquiry_fields(call->inquiry)),
    };
    exchange_read_upload(call->exchange, &call->upload, &call->receive);
    exchange_invite_upload(call->exchange);
    task_post(&call->receive);
}

static void on_ended(void *context, struct exchange_summary summary)
{
    struct served_call *call = context;

    (void)summary;
    entry_release(pending_end(&call->pending, NULL));
    content_free(&call->upload);
    download_close(&call->download);
    unpacker_close(&call->unpacker);
    reply_free(&call->reply);
    task_cancel(&call->receive);
    inquiry_release(call->inquiry);
    free(call);
}

static void dispatch(struct served_call *call)
{
    const struct request_head *head = &call->inquiry->head;
    struct str name = buf_str(&head->target);
    bool of_copy = str_consume(&name, STR(COPY_PATH));
    uint64_t id;
    bool by_id = of_copy && name.len == 2 * sizeof id && str_hex_to_u64(name, &id);
    struct failure failure;

    if (head->method == METHOD_GET && by_id) {
        serve_by_id(call, id);
    } else if (head->method == METHOD_GET && of_copy) {
        serve_by_key(call, name);
    } else if (head->method == METHOD_PUT && by_id) {
        receive_offer(call, id);
    } else if (asks_for_channel(head) && exchange_channel(call->exchange) == NULL) {
        peer_channel_accept(call->worker, call->exchange);
    } else {
        (void)fail_with(&failure, FAULT_NOT_IMPLEMENTED, "it knows no such call");
        refuse(call, &failure);
    }
}

void peer_call_serve(struct worker *worker, struct exchange *exchange)
{
    struct served_call *call = xcalloc(1, sizeof *call);
    struct failure failure = {.fault = FAULT_DENIED};

    call->worker = worker;
    call->exchange = exchange;
    call->in_channel = is_in_peer_channel(exchange);
    call->inquiry =
        inquiry_create(exchange_head(exchange), exchange_client(exchange), &worker->commons->rules);
    call->inquiry->reader = worker->number;
    task_init(&call->receive, worker->mailbox, on_receive);
    pending_init(&call->pending, worker, on_wait_over, call);
    exchange_adopt(exchange, on_ended, call);

    call->peer = call_identify(worker, &call->inquiry->head, call->in_channel, &failure.why);
    if (call->peer != NO_CACHE) {
        call_add_receipt(worker, &call->inquiry->head, &call->reply.added);
        dispatch(call);
        return;
    }
    worker_count(worker, COUNT_CALLS_REFUSED, 1);
    refuse(call, &failure);
}
