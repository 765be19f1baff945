#include "proxy/peer/get.h"

#include "base/clock.h"
#include "base/loop.h"
#include "proxy/http/parts.h"
#include "proxy/peer/call.h"
#include "proxy/peer/neighbours.h"

/* In each group.peer_timeout. A peer that sends less of a copy that it has is of no use. */
#define LEAST_PROGRESS (16 * KIB)

static bool has_copy(const struct peer_get *get)
{
    return get->status == STATUS_COPY || get->status == STATUS_COPY_ARRIVING;
}

static bool is_under_way(const struct peer_get *get)
{
    return get->download.state == DOWNLOAD_ASKING || get->download.state == DOWNLOAD_RECEIVING;
}

static void give_up(struct peer_get *get, const char *cause)
{
    struct failure failure;

    (void)fail_with(&failure, FAULT_BAD_RESPONSE, "%s", cause);
    unpacker_end(&get->unpacker, &failure);
}

/* A copy that is still arriving comes no faster than its origin sends it, so then only the bus can
 * tell a frozen peer. A copy that could not be finished elsewhere may come as slowly as it likes.
 */
static bool has_stalled(const struct peer_get *get)
{
    bool replaceable = get->unpacker.client == NULL || get->unpacker.entry == NULL ||
                       peer_get_is_nearly_done(get) || peer_get_can_resume(get);

    if (get->paused_lately)
        return false;
    if (get->status == STATUS_COPY_ARRIVING || !replaceable)
        return get->bytes_lately == 0 && callee_is_gone(get->download.worker, get->peer);
    return get->bytes_lately < LEAST_PROGRESS;
}

static void on_watchdog(void *context)
{
    struct peer_get *get = context;

    if (is_under_way(get) && has_stalled(get))
        give_up(get, "it stalled in the middle of a copy");
    get->bytes_lately = 0;
}

static void on_head(void *context, const struct transfer_head *head)
{
    struct peer_get *get = context;
    struct worker *worker = get->download.worker;

    get->status = head->status;
    get->unpacker.sender = head->server;
    if (has_copy(get) && !call_is_answered_by_peer(worker, fields_of(&get->fields), head->fields)) {
        get->status = 0;
        give_up(get, "its answer does not prove the group's secret");
        return;
    }
    /* Opening a channel takes round trips that later calls are spared. */
    if (get->status == STATUS_COPY && get->unpacker.entry == NULL &&
        !transfer_opened_channel(get->download.transfer))
        note_peer_answer(worker, get->peer, get->download.sent_us);
    get->watchdog = timer_open(&worker->loop, on_watchdog, get);
    timer_repeat(get->watchdog, worker->commons->settings->group.peer_timeout_ms);
}

static bool on_body(void *context, struct str bytes)
{
    struct peer_get *get = context;
    bool allowed = get->throttle == NULL || throttle_spend(get->throttle, bytes.len);
    bool taken = allowed && (!has_copy(get) || unpacker_feed(&get->unpacker, bytes));

    if (get->paused_lately) /* The rest of this period says nothing of the peer. */
        get->bytes_lately = LEAST_PROGRESS;
    get->paused_lately = !taken;
    if (taken) {
        get->bytes_lately += bytes.len;
        worker_count(get->download.worker, COUNT_PEER_BYTES, bytes.len);
    }
    return taken;
}

static void on_done(void *context, const struct failure *failure, struct fields trailer)
{
    struct peer_get *get = context;
    struct failure refusal;

    (void)trailer;
    if (failure == NULL && !has_copy(get)) {
        (void)fail_with(&refusal, FAULT_BAD_RESPONSE, "it answers %u%s", get->status,
                        get->status == 403 ? "; compare the nodes' clocks and secrets" : "");
        failure = &refusal;
    }
    unpacker_end(&get->unpacker, failure);
}

/* The peer chooses the variant, so it sees what the origin would. It always sends the whole. */
static void select_fields(const struct inquiry *client, struct field_list *fields)
{
    uint64_t left_out =
        FIELD_BIT(FIELD_HOST) | FIELD_BIT(FIELD_CONTENT_LENGTH) | FIELD_BIT(FIELD_EXPECT);

    field_list_add_end_to_end(fields, inquiry_fields(client), ~left_out);
    if (inquiry_takes_any_age(client))
        field_list_add(fields, STR(OFFLINE_FIELD), STR("1"));
}

static void begin_call(struct peer_get *get, uint32_t peer)
{
    static const struct transfer_handler handler = {
        .head = on_head, .body = on_body, .done = on_done};
    const struct inquiry *client = get->unpacker.client;
    struct call_order order = {
        .peer = peer,
        .id = get->unpacker.id,
        .fields = &get->fields,
        .in_channel = get->unpacker.in_channel,
    };

    get->peer = peer_ref_of(get->download.worker, peer);
    get->in_call = true;
    get->status = 0;
    get->bytes_lately = 0;
    get->paused_lately = false;
    if (client != NULL) {
        order.key = inquiry_url(client);
        select_fields(client, &get->fields);
    }
    worker_count(get->download.worker, COUNT_PEER_REQUESTS, 1);
    get->download.transfer = call_peer(get->download.worker, &order, &handler, get);
}

void peer_get_start(struct peer_get *get, struct worker *worker, struct task *owner, uint32_t peer,
                    struct wanted_copy wanted)
{
    *get = (struct peer_get){0};
    get->unpacker = (struct unpacker){
        .download = &get->download,
        .id = wanted.id,
        .client = wanted.client,
        .in_channel = call_needs_channel(worker, wanted.key),
    };
    download_open(&get->download, worker, owner);
    begin_call(get, peer);
}

/* A client must not be able to get a peer skipped: by a head too large to pass on, or by an origin
 * that breaks off a response which the peer is still receiving. */
static bool is_peers_fault(const struct peer_get *get)
{
    return get->status != STATUS_NO_COPY && get->status != STATUS_COPY_ARRIVING &&
           get->status != 431 && get->status != 414 && !get->unpacker.unsuitable;
}

static void end_call(struct peer_get *get)
{
    const struct download *download = &get->download;
    bool failed = get->in_call && download->state == DOWNLOAD_FAILED;

    if (failed && is_peers_fault(get))
        call_failed(download->worker, get->peer, download->failure.why.text);
    else if (failed)
        worker_count(download->worker, COUNT_PEER_MISSES, 1);
    get->in_call = false;
    timer_close(get->watchdog);
    get->watchdog = NULL;
    field_list_free(&get->fields);
}

void peer_get_close(struct peer_get *get)
{
    end_call(get);
    download_close(&get->download);
    unpacker_close(&get->unpacker);
}

const char *peer_get_name(const struct peer_get *get)
{
    return peer_ref_name(get->peer);
}

struct answer peer_get_answer(const struct peer_get *get)
{
    struct answer answer = answer_of_entry(get->unpacker.entry);

    if (answer.sliced == NULL && get->download.intake.body != NULL) {
        answer.body = get->download.intake.body;
        answer.length = body_length(answer.body);
    }
    return answer;
}

bool peer_get_is_nearly_done(const struct peer_get *get)
{
    return get->status == STATUS_COPY && get->download.intake.entry != NULL &&
           entry_length(get->unpacker.entry) <= SLICE_SIZE;
}

bool peer_get_can_resume(const struct peer_get *get)
{
    struct stored stored = stored_of(get->unpacker.entry);

    return stored.form == FORM_WHOLE && stored.status == 200 &&
           parts_have_strong_validator(stored.fields, clock_wall_ms() / SECOND_MS);
}

void peer_get_resume(struct peer_get *get, uint32_t peer)
{
    end_call(get);
    download_reopen(&get->download);
    unpacker_restart(&get->unpacker);
    worker_count(get->download.worker, COUNT_RESUMPTIONS, 1);
    if (peer != NO_CACHE) {
        begin_call(get, peer);
        return;
    }
    get->remainder = (struct remainder){&get->download, get->unpacker.client,
                                        stored_of(get->unpacker.entry).fields};
    remainder_fetch(&get->remainder);
}
