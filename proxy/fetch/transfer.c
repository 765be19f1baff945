/* The life of a transfer: resolving, deadlines, and how it ended. */
#include "base/alloc.h"
#include "proxy/fetch/internal.h"
#include "proxy/fetch/unreachable.h"

#define MOST_SPARE_TRANSFERS 128

static int64_t now_ms(const struct transfer *transfer)
{
    return (int64_t)uv_now(transfer->fetcher->loop);
}

static void stop(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;

    way_cancel(&transfer->way);
    now->stage = STAGE_OVER;
    if (now->in_multi)
        (void)curl_multi_remove_handle(transfer->fetcher->multi, transfer->easy);
    now->in_multi = false;
    timer_stop(transfer->timer);
    timer_stop(transfer->next_turn);
    task_cancel(&transfer->conclude);
    task_cancel(&transfer->resume);
}

static void conclude(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;
    struct failure ignored;

    stop(transfer);
    if (now->failed) {
        now->handler->done(now->context, &transfer->failure, (struct fields){0});
        return;
    }
    /* libcurl does not pass on the blank line that ends a trailer. */
    (void)response_head_read_line(&transfer->head, STR("\r\n"), now->limits, &ignored);
    now->handler->done(now->context, NULL, fields_of(&transfer->head.fields));
}

static void on_conclude(struct task *task)
{
    conclude(CONTAINER_OF(task, struct transfer, conclude));
}

static void on_resume(struct task *task)
{
    transfer_resume(CONTAINER_OF(task, struct transfer, resume));
}

static void on_next_turn(void *context)
{
    transfer_resume(context);
}

/* Through a proxy, https has the proxy to connect to and the origin to hear from. */
static struct str first_hop(const struct transfer *transfer)
{
    return transfer_is_by_proxy(transfer) ? way_title(&transfer->way)
                                          : buf_str(&transfer->authority);
}

static void explain(struct transfer *transfer, CURLcode code)
{
    struct failure *failure = &transfer->failure;
    struct str server = buf_str(&transfer->authority);
    long cause = 0;

    if (code == CURLE_OPERATION_TIMEDOUT) {
        explain_connect_timeout(failure, first_hop(transfer), transfer->now.timeouts.connect_ms);
    } else if (code == CURLE_COULDNT_CONNECT) {
        (void)curl_easy_getinfo(transfer->easy, CURLINFO_OS_ERRNO, &cause);
        explain_connect_error(failure, first_hop(transfer), (int)cause);
    } else if (transfer->now.is_https && transfer_is_unsecured(transfer, code)) {
        transfer_explain_unsecured(transfer);
    } else if (transfer->now.in_channel && transfer->now.stage == STAGE_CONNECTING) {
        explain_unopened_channel(transfer, code);
    } else if (code == CURLE_UNSUPPORTED_PROTOCOL || code == CURLE_WEIRD_SERVER_REPLY) {
        (void)fail_with(failure, FAULT_BAD_RESPONSE, "%.*s does not answer in well-formed HTTP/1",
                        STR_ARG(server));
    } else if (code == CURLE_OUT_OF_MEMORY) {
        explain_oversized_head(failure, server);
    } else {
        explain_cut_off(failure, server);
    }
}

void transfer_on_finished(struct transfer *transfer, CURLcode code)
{
    struct attempt *now = &transfer->now;
    bool ended_well = now->body_left == LENGTH_UNKNOWN && !now->decodes_chunks && code == CURLE_OK;
    bool whole = now->stage == STAGE_RECEIVING && (now->body_left == 0 || ended_well);

    if (!whole && !now->failed) {
        explain(transfer, code);
        now->failed = true;
    }
    conclude(transfer);
}

/* While it is paused the delay is ours, or our client's. */
static int64_t deadline_of(const struct transfer *transfer)
{
    const struct attempt *now = &transfer->now;
    int64_t deadline_ms = now->active_ms + now->timeouts.quiet_ms;

    if (now->stage < STAGE_AWAITING_HEAD)
        deadline_ms = now->started_ms + now->timeouts.connect_ms;
    else if (now->body_paused || now->upload_paused)
        deadline_ms = now_ms(transfer) + now->timeouts.quiet_ms;
    if (now->stage < STAGE_RECEIVING && now->timeouts.head_ms > 0)
        deadline_ms = MIN(deadline_ms, now->started_ms + now->timeouts.head_ms);
    return deadline_ms;
}

/* Activity only moves the deadline on, so the timer need not follow each byte. */
static void set_timer(struct transfer *transfer)
{
    const struct attempt *now = &transfer->now;
    int64_t wait_ms = MIN(deadline_of(transfer) - now_ms(transfer), now->timeouts.quiet_ms);

    timer_start(transfer->timer,
                now->watch.is_gone != NULL ? MIN(wait_ms, now->timeouts.head_ms) : wait_ms);
}

static bool server_is_gone(const struct transfer *transfer)
{
    const struct attempt *now = &transfer->now;

    return now->watch.is_gone != NULL && now->stage == STAGE_RECEIVING && !now->body_paused &&
           now_ms(transfer) - now->active_ms >= now->timeouts.head_ms &&
           now->watch.is_gone(&now->watch);
}

static void on_timer(void *context)
{
    struct transfer *transfer = context;
    struct attempt *now = &transfer->now;
    struct str server = buf_str(&transfer->authority);

    if (now_ms(transfer) < deadline_of(transfer) && !server_is_gone(transfer)) {
        set_timer(transfer);
        return;
    }
    if (now->stage == STAGE_RESOLVING) {
        now->started_ms = now_ms(transfer); /* The proxy may yet know the name. */
        set_timer(transfer);
        way_time_out(&transfer->way);
        return;
    }
    if (now->stage == STAGE_CONNECTING)
        explain_connect_timeout(&transfer->failure, first_hop(transfer), now->timeouts.connect_ms);
    else
        explain_silence(&transfer->failure, server, now->timeouts.quiet_ms);
    now->failed = true;
    conclude(transfer);
}

static bool turn_to_proxy(struct transfer *transfer, const struct proxy_address *proxy)
{
    transfer->now.gave_login = proxy->authorization.len > 0;
    if (transfer->now.is_https) /* The proxy sees only a CONNECT. */
        return true;
    if (transfer->now.gave_login && transfer->now.is_trace) /* Its echo would show the login. */
        return fail_with(&transfer->failure, FAULT_NOT_IMPLEMENTED, "it passes no TRACE to %s",
                         buf_text(&proxy->title));
    easy_set_proxy(transfer, proxy);
    buf_truncate(&transfer->authority, 0);
    buf_add_str(&transfer->authority, buf_str(&proxy->title));
    return true;
}

static bool connect_along(struct transfer *transfer, const struct way *way)
{
    struct attempt *now = &transfer->now;

    now->stage = STAGE_CONNECTING;
    if (way->addresses.count == 0) {
        transfer->failure = way->failure;
        return false;
    }
    if (way->passage.by_proxy && !turn_to_proxy(transfer, way_proxy(way)))
        return false;
    easy_set_addresses(transfer, &way->addresses);
    now->in_multi = curl_multi_add_handle(transfer->fetcher->multi, transfer->easy) == CURLM_OK;
    return now->in_multi || fail_with(&transfer->failure, FAULT_BUSY, "it is out of memory");
}

static void on_way_found(struct way *way)
{
    struct transfer *transfer = CONTAINER_OF(way, struct transfer, way);

    transfer->now.failed = !connect_along(transfer, way);
    if (transfer->now.failed)
        task_post(&transfer->conclude);
}

static struct transfer *obtain(struct fetcher *fetcher)
{
    if (fetcher->spare_count > 0) {
        struct list *warmest = fetcher->spare_transfers.prev;

        list_remove(warmest);
        fetcher->spare_count--;
        return CONTAINER_OF(warmest, struct transfer, spare_link);
    }
    struct transfer *transfer = xcalloc(1, sizeof *transfer);

    transfer->fetcher = fetcher;
    transfer->easy = easy_open(transfer);
    transfer->timer = timer_open(fetcher->loop, on_timer, transfer);
    transfer->next_turn = timer_open(fetcher->loop, on_next_turn, transfer);
    task_init(&transfer->conclude, fetcher->mailbox, on_conclude);
    task_init(&transfer->resume, fetcher->mailbox, on_resume);
    return transfer;
}

struct transfer *transfer_start(struct fetcher *fetcher, const struct transfer_order *order,
                                const struct transfer_handler *handler, void *context)
{
    struct transfer *transfer = obtain(fetcher);
    bool has_upload = order->upload.kind == FRAMING_CHUNKED || order->upload.length > 0;

    transfer->now = (struct attempt){
        .handler = handler,
        .context = context,
        .limits = order->limits,
        .timeouts = order->timeouts,
        .watch = order->watch,
        .started_ms = now_ms(transfer),
        .is_https = order->is_https,
        .in_channel = order->channel.authority != NULL,
        .is_head_request = order->method == METHOD_HEAD,
        .is_trace = order->method == METHOD_TRACE,
        .pacer = order->pacer,
        .may_repeat = method_is_idempotent(order->method) && !has_upload,
        .has_upload = has_upload,
        .expects_continue = has_upload && fields_have(order->fields, FIELD_EXPECT),
    };
    buf_truncate(&transfer->authority, 0);
    buf_add_str(&transfer->authority, order->authority);
    buf_truncate(&transfer->host, 0);
    if (order->is_https)
        buf_add_lower(&transfer->host, order->host);
    response_head_clear(&transfer->head);
    easy_set_request(transfer, order);
    if (transfer->now.in_channel && !easy_set_channel(transfer, &order->channel)) {
        transfer->now.failed = true;
        task_post(&transfer->conclude);
        return transfer;
    }
    set_timer(transfer);

    struct url url = {
        buf_str(&transfer->authority), order->host, order->port, {0}, order->is_https};

    way_find(&transfer->way, fetcher->resolver,
             &(struct journey){order->rules, order->client, &url}, on_way_found);
    return transfer;
}

void transfer_hand_over(struct transfer *transfer, const struct transfer_handler *handler,
                        void *context)
{
    transfer->now.handler = handler;
    transfer->now.context = context;
}

void transfer_resume(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;

    if (!now->in_multi || (!now->body_paused && !now->upload_paused))
        return;
    now->body_paused = false;
    now->upload_paused = false;
    now->active_ms = now_ms(transfer);

    CURLcode code = curl_easy_pause(transfer->easy, CURLPAUSE_CONT);

    if (code != CURLE_OK) {
        if (!now->failed)
            explain(transfer, code);
        now->failed = true;
        task_post(&transfer->conclude);
    }
}

bool transfer_had_head(const struct transfer *transfer)
{
    return transfer->now.had_head;
}

bool transfer_failed_in_tls(const struct transfer *transfer)
{
    return transfer->now.failed && transfer->now.is_https &&
           fault_is_of_tls(transfer->failure.fault);
}

bool transfer_is_by_proxy(const struct transfer *transfer)
{
    return transfer->way.passage.by_proxy;
}

struct ip transfer_far_end(const struct transfer *transfer)
{
    return transfer->now.server;
}

void transfer_close(struct transfer *transfer)
{
    if (transfer == NULL)
        return;

    struct fetcher *fetcher = transfer->fetcher;
    /* A handle keeps the state of a pause, or of a refused Expect, into its next use; also a pinned
     * key. */
    bool reusable = transfer->now.stage == STAGE_OVER && !transfer->now.failed &&
                    !transfer->now.has_upload && !transfer->now.in_channel;

    stop(transfer);
    if (reusable && fetcher->spare_count < MOST_SPARE_TRANSFERS) {
        list_append(&fetcher->spare_transfers, &transfer->spare_link);
        fetcher->spare_count++;
    } else {
        transfer_destroy(transfer);
    }
}

void transfer_destroy(struct transfer *transfer)
{
    curl_easy_cleanup(transfer->easy);
    timer_close(transfer->timer);
    timer_close(transfer->next_turn);
    way_close(&transfer->way);
    buf_free(&transfer->text.target);
    buf_free(&transfer->authority);
    buf_free(&transfer->host);
    buf_free(&transfer->text.detour_line);
    buf_free(&transfer->text.lines);
    buf_free(&transfer->text.resolve_line);
    free(transfer->text.nodes);
    curl_slist_free_all(transfer->text.channel_fields);
    response_head_free(&transfer->head);
    chunks_free(&transfer->chunks);
    free(transfer);
}
