#include "proxy/tunnel/tunnel_setup.h"

#include <unistd.h>

#include "base/alloc.h"
#include "proxy/fetch/dial.h"
#include "proxy/fetch/handshake.h"
#include "proxy/fill/download.h"
#include "proxy/front/secure.h"
#include "proxy/http/forwarding.h"
#include "proxy/http/proxy_refusal.h"
#include "proxy/http/status.h"
#include "proxy/tunnel/tunnel.h"

struct tunnel_setup {
    struct worker *worker;
    struct exchange *exchange;
    struct account *account;
    void (*done)(void *context, const struct failure *failure);
    void *context;

    bool holds_gate;
    struct dial *dial;
    int server_fd;
    struct tls_stream *tls; /* Over that socket, to an https origin. */
    struct handshake *with_proxy;
    bool is_through_proxy;       /* It has opened its tunnel. */
    struct handshake *handshake; /* With the origin, for a WebSocket. */
    unsigned status;
    struct buf to_client;
    uint64_t body_left; /* Of the response that declines an upgrade. */
};

/* Other upgrades, such as to h2c, would take the connection out of our sight. They are dropped as
 * hop-by-hop, which a client has to expect. */
static bool wants_websocket(const struct request_head *request)
{
    struct fields fields = fields_of(&request->fields);

    return fields_have_member(fields, FIELD_UPGRADE, STR("websocket")) &&
           fields_have_member(fields, FIELD_CONNECTION, STR("upgrade")) &&
           request->method == METHOD_GET && request->minor_version > 0 &&
           !request_has_body(request);
}

bool wants_tunnel(const struct request_head *request)
{
    return request->method == METHOD_CONNECT || wants_websocket(request);
}

/* Without a socket, it borrows the client's secured connection. */
static void start_tunnel(void *context, int fd, struct str early)
{
    struct tunnel_setup *setup = context;
    struct tunnel_order order = {
        .client_fd = fd,
        .lender = fd < 0 ? setup->exchange : NULL,
        .server = {.fd = setup->server_fd, .origin = setup->tls},
        .to_client = buf_str(&setup->to_client),
        .to_server = early,
        /* The origin declined the upgrade. Further requests must not reach it unchecked. */
        .one_way = setup->handshake != NULL && setup->status != 101,
        .body_left = setup->body_left,
        .status = setup->status,
        .account = setup->account,
    };

    setup->server_fd = -1;
    setup->tls = NULL;
    setup->holds_gate = false;
    tunnel_start(setup->worker, &order);
    setup->done(setup->context, NULL);
}

/* Sends `fields` and our own, and then `behind`, ahead of what the tunnel carries. */
static void take_over(struct tunnel_setup *setup, unsigned status, struct field_list *fields,
                      struct str behind)
{
    disposition_add_cache_status(&setup->account->disposition, setup->worker->commons->name,
                                 fields);
    setup->status = status;
    status_write_line(status, &setup->to_client);
    fields_write(fields_of(fields), ALL_FIELDS, &setup->to_client);
    buf_add_str(&setup->to_client, STR("\r\n"));
    buf_add_str(&setup->to_client, behind);
    field_list_free(fields);
    if (exchange_channel(setup->exchange) != NULL)
        start_tunnel(setup, -1, STR(""));
    else
        exchange_take_socket(setup->exchange, start_tunnel, setup);
}

static void on_failed(void *context, const struct failure *failure)
{
    struct tunnel_setup *setup = context;

    if (!setup->is_through_proxy && dial_proxy(setup->dial) != NULL) {
        worker_count(setup->worker, COUNT_PROXY_REQUESTS, 1);
        worker_count(setup->worker, COUNT_PROXY_FAILURES, 1);
    }
    setup->done(setup->context, failure);
}

static uint64_t body_length_of(const struct response_head *head)
{
    if (head->status == 101)
        return LENGTH_UNKNOWN;
    if (!status_has_body(head->status))
        return 0;
    return head->framing.kind == FRAMING_LENGTH ? head->framing.length : LENGTH_UNKNOWN;
}

/* The body of a refusal is relayed as it comes, so its framing stays too. */
static void on_handshake_answered(void *context, const struct response_head *head,
                                  struct str behind)
{
    struct tunnel_setup *setup = context;
    bool upgraded = head->status == 101;
    struct field_list fields = {0};

    forwarding_select_response_fields(fields_of(&head->fields), &fields);
    field_list_add_all(&fields, fields_of(&head->fields),
                       upgraded ? FIELD_BIT(FIELD_UPGRADE) : FIELD_BIT(FIELD_TRANSFER_ENCODING));
    if (!upgraded && head->framing.kind == FRAMING_LENGTH)
        field_list_add_number(&fields, FIELD_CONTENT_LENGTH, head->framing.length);
    field_list_add_known(&fields, FIELD_CONNECTION, upgraded ? STR("Upgrade") : STR("close"));
    forwarding_add_via(&fields, head->minor_version, setup->worker->commons->name);
    setup->body_left = body_length_of(head);
    behind = str_first(behind, setup->body_left);
    if (setup->body_left != LENGTH_UNKNOWN)
        setup->body_left -= behind.len;
    take_over(setup, head->status, &fields, behind);
}

/* `text` holds the request line. Frees it and the fields. */
static struct handshake *shake_hands(struct tunnel_setup *setup, struct str server,
                                     struct buf *text, struct field_list *fields,
                                     const struct handshake_handler *handler)
{
    const struct commons *commons = setup->worker->commons;

    fields_write(fields_of(fields), ALL_FIELDS, text);
    buf_add_str(text, STR("\r\n"));

    struct handshake_order order = {
        .fd = setup->server_fd,
        .tls = setup->tls,
        .server = server,
        .request = buf_str(text),
        .limits = response_limits(commons->settings),
        .timeout_ms = commons->settings->timeouts.origin_ms,
    };

    struct handshake *handshake = handshake_start(&setup->worker->loop, &order, handler, setup);

    field_list_free(fields);
    buf_free(text);
    return handshake;
}

static void start_handshake(struct tunnel_setup *setup)
{
    static const struct handshake_handler handler = {on_handshake_answered, on_failed};
    const struct commons *commons = setup->worker->commons;
    const struct inquiry *inquiry = setup->account->inquiry;
    struct field_list fields = {0};
    struct buf text = {0};

    field_list_add_known(&fields, FIELD_HOST, inquiry->url.authority);
    forwarding_select_request_fields(&inquiry->head, 0, commons->name, &fields);
    field_list_add_known(&fields, FIELD_CONNECTION, STR("Upgrade"));
    field_list_add_known(&fields, FIELD_UPGRADE, STR("websocket"));
    buf_add_str(&text, STR("GET "));
    forwarding_write_target(&inquiry->head, &inquiry->url, &text);
    buf_add_str(&text, STR(" HTTP/1.1\r\n"));
    if (inquiry->url.is_https)
        setup->tls = tls_stream_open(setup->worker->fetcher, setup->server_fd, inquiry->url.host);
    setup->handshake = shake_hands(setup, inquiry->url.authority, &text, &fields, &handler);
}

/* `early` is what the origin has sent already. */
static void on_origin_reached(struct tunnel_setup *setup, struct str early)
{
    if (setup->account->inquiry->head.method == METHOD_CONNECT)
        take_over(setup, 200, &(struct field_list){0}, early);
    else
        start_handshake(setup);
}

static void on_proxy_answered(void *context, const struct response_head *head, struct str behind)
{
    struct tunnel_setup *setup = context;
    const struct proxy_address *proxy = dial_proxy(setup->dial);
    struct proxy_answer answer = {buf_str(&proxy->title), proxy->authorization.len > 0,
                                  head->status, fields_of(&head->fields)};
    struct failure failure;

    if (!proxy_answer_opens_tunnel(&answer, setup->account->inquiry->url.authority, &failure)) {
        on_failed(setup, &failure);
        return;
    }
    setup->is_through_proxy = true;
    worker_count(setup->worker, COUNT_PROXY_REQUESTS, 1);
    on_origin_reached(setup, behind);
}

static void ask_proxy_for_tunnel(struct tunnel_setup *setup, const struct proxy_address *proxy)
{
    static const struct handshake_handler handler = {on_proxy_answered, on_failed};
    const struct inquiry *inquiry = setup->account->inquiry;
    struct buf destination = {0};
    struct field_list fields = {0};
    struct buf text = {0};

    buf_printf(&destination, str_contains(inquiry->url.host, ':') ? "[%.*s]:%u" : "%.*s:%u",
               STR_ARG(inquiry->url.host), inquiry->url.port);
    buf_printf(&text, "CONNECT %s HTTP/1.1\r\n", buf_text(&destination));
    field_list_add_known(&fields, FIELD_HOST, buf_str(&destination));
    field_list_add_all(&fields, inquiry_fields(inquiry), FIELD_BIT(FIELD_VIA));
    forwarding_add_via(&fields, inquiry->head.minor_version, setup->worker->commons->name);
    if (proxy->authorization.len > 0)
        field_list_add_known(&fields, FIELD_PROXY_AUTHORIZATION, buf_str(&proxy->authorization));
    setup->with_proxy = shake_hands(setup, buf_str(&proxy->title), &text, &fields, &handler);
    buf_free(&destination);
}

static void on_connected(void *context, int fd, const struct ip *server)
{
    struct tunnel_setup *setup = context;
    const struct proxy_address *proxy = dial_proxy(setup->dial);

    setup->server_fd = fd;
    setup->account->disposition.has_server = true;
    setup->account->disposition.server = *server;
    setup->account->disposition.by_proxy = proxy != NULL;
    if (proxy != NULL)
        ask_proxy_for_tunnel(setup, proxy);
    else
        on_origin_reached(setup, STR(""));
}

struct tunnel_setup *tunnel_setup_start(struct worker *worker, struct exchange *exchange,
                                        struct account *account,
                                        void (*done)(void *context, const struct failure *failure),
                                        void *context, struct failure *failure)
{
    static const struct dial_handler handler = {on_connected, on_failed};
    struct journey journey = inquiry_journey(account->inquiry);

    if (inquiry_is_offline(account->inquiry)) {
        (void)fail_with(failure, FAULT_NO_TUNNELS,
                        "it is offline, and opens no tunnels (upstream.offline)");
        return NULL;
    }
    if (!gate_enter_tunnel(worker->commons->gate, &account->inquiry->client, failure))
        return NULL;

    struct tunnel_setup *setup = xmalloc(sizeof *setup);

    *setup = (struct tunnel_setup){
        .worker = worker,
        .exchange = exchange,
        .account = account,
        .done = done,
        .context = context,
        .holds_gate = true,
        .server_fd = -1,
    };
    setup->dial = dial_start(&worker->loop, worker->resolver, &journey,
                             worker->commons->settings->timeouts.connect_ms, &handler, setup);
    return setup;
}

void tunnel_setup_close(struct tunnel_setup *setup)
{
    if (setup == NULL)
        return;
    dial_close(setup->dial);
    handshake_close(setup->with_proxy);
    handshake_close(setup->handshake);
    tls_stream_close(setup->tls);
    if (setup->server_fd >= 0)
        close(setup->server_fd);
    if (setup->holds_gate)
        gate_leave_tunnel(setup->worker->commons->gate, &setup->account->inquiry->client);
    buf_free(&setup->to_client);
    free(setup);
}
