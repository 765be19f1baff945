/* Tells libcurl to send exactly the request that it is given, and to resolve nothing itself. */
#include <inttypes.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "proxy/fetch/internal.h"

/* libcurl adds a byte, and larger blocks are slower to allocate. */
#define RECEIVE_BUFFER (64 * KIB - 1)

/* With the options and values used here it can only run out of memory, and the transfer then
 * fails. */
#define SET(easy, option, value) (void)curl_easy_setopt(easy, CURLOPT_##option, value)

CURL *easy_open(struct transfer *transfer)
{
    CURL *easy = allocated(curl_easy_init());

    SET(easy, PRIVATE, transfer);
    SET(easy, NOSIGNAL, 1L);
    SET(easy, NOPROXY, ""); /* Whatever the environment says. */
    SET(easy, PROTOCOLS_STR, "http,https");
    SET(easy, SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
    SET(easy, SSL_VERIFYPEER, 0L); /* secure.c does that. */
    SET(easy, SSL_VERIFYHOST, 0L);
    SET(easy, CAINFO, NULL); /* It would read them even so. */
    SET(easy, CAPATH, NULL);
    SET(easy, SSL_SESSIONID_CACHE, 0L); /* Each connection shows a certificate. */
    SET(easy, SUPPRESS_CONNECT_HEADERS, 1L);
    SET(easy, HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    SET(easy, HTTP_CONTENT_DECODING, 0L);
    SET(easy, BUFFERSIZE, (long)RECEIVE_BUFFER);
    SET(easy, CLOSESOCKETFUNCTION, fetcher_close_socket);
    SET(easy, CLOSESOCKETDATA, transfer->fetcher);
    SET(easy, PREREQFUNCTION, transfer_on_connected);
    SET(easy, PREREQDATA, transfer);
    SET(easy, READFUNCTION, transfer_on_upload);
    SET(easy, READDATA, transfer);
    SET(easy, HEADERFUNCTION, transfer_on_head_line);
    SET(easy, HEADERDATA, transfer);
    SET(easy, WRITEFUNCTION, transfer_on_body);
    SET(easy, WRITEDATA, transfer);
    return easy;
}

static void add_line(struct buf *lines, struct str name, struct str separator, struct str value)
{
    buf_add_str(lines, name);
    buf_add_str(lines, separator);
    buf_add_str(lines, value);
    buf_add_char(lines, '\0');
}

/* To libcurl "Name;" is an empty field, and "Name:" forbids one of its own. */
static void write_lines(const struct transfer_order *order, struct buf *lines)
{
    struct fields rest = order->fields;
    struct field field;

    buf_truncate(lines, 0);
    add_line(lines, STR("Host"), STR(": "), order->authority);
    while (fields_next(&rest, &field))
        add_line(lines, field.name, field.value.len > 0 ? STR(": ") : STR(";"), field.value);
    if (!fields_have(order->fields, FIELD_ACCEPT))
        add_line(lines, STR("Accept"), STR(":"), STR(""));
    if (!fields_have(order->fields, FIELD_EXPECT))
        add_line(lines, STR("Expect"), STR(":"), STR(""));
}

static struct curl_slist *link_lines(struct request_text *text)
{
    size_t count = 0;

    for (size_t at = 0; at < text->lines.len; at += strlen(text->lines.data + at) + 1) {
        text->nodes = xgrow(text->nodes, &text->node_capacity, count + 1, sizeof *text->nodes);
        text->nodes[count++] = (struct curl_slist){.data = text->lines.data + at};
    }
    for (size_t i = 1; i < count; i++)
        text->nodes[i - 1].next = &text->nodes[i];
    return text->nodes;
}

/* These schemes log in the connection, which the next client must not inherit. */
static bool authenticates_connection(struct fields fields)
{
    struct str credentials = fields_get(fields, FIELD_AUTHORIZATION);
    struct str scheme = str_cut(&credentials, ' ');

    return str_equal_nocase(scheme, STR("NTLM")) || str_equal_nocase(scheme, STR("Negotiate"));
}

void easy_set_request(struct transfer *transfer, const struct transfer_order *order)
{
    CURL *easy = transfer->easy;
    /* A pooled connection may have been closed unseen, and then the request would be lost. */
    long own_connection = !transfer->now.may_repeat || authenticates_connection(order->fields);

    buf_truncate(&transfer->text.target, 0);
    buf_add_str(&transfer->text.target, str_from(order->target));
    write_lines(order, &transfer->text.lines);
    SET(easy, HTTPHEADER, link_lines(&transfer->text));
    SET(easy, REQUEST_TARGET, order->target);
    SET(easy, HTTPGET, 1L); /* Undoes the next two from the last use. */
    if (order->method == METHOD_HEAD) {
        SET(easy, NOBODY, 1L);
    } else if (order->upload.kind != FRAMING_UNSTATED) {
        SET(easy, UPLOAD, 1L);
        SET(easy, INFILESIZE_LARGE,
            order->upload.kind == FRAMING_CHUNKED ? -1 : (curl_off_t)order->upload.length);
    }
    /* It tells of a chunked body's end only once the upload is over, which may be never. */
    SET(easy, HTTP_TRANSFER_DECODING, (long)!transfer->now.has_upload);
    SET(easy, CUSTOMREQUEST, order->method_name);
    if (transfer->now.has_upload) { /* Neither this connection nor this handle is used again. */
        SET(easy, CLOSESOCKETFUNCTION, transfer_on_close);
        SET(easy, CLOSESOCKETDATA, transfer);
        SET(easy, SOCKOPTFUNCTION, transfer_on_new_socket);
        SET(easy, SOCKOPTDATA, transfer);
    }
    SET(easy, FRESH_CONNECT, own_connection);
    SET(easy, FORBID_REUSE, own_connection);
    /* Ours fires first. This one is shared out among the addresses, so that each gets a try. */
    SET(easy, CONNECTTIMEOUT_MS, (long)order->timeouts.connect_ms);
}

/* To libcurl the proxy is the server, so its connections are pooled like any others. */
void easy_set_proxy(struct transfer *transfer, const struct proxy_address *proxy)
{
    struct request_text *text = &transfer->text;
    bool is_asterisk = str_equal(buf_str(&text->target), STR("*"));
    struct buf absolute = {0};

    buf_printf(&absolute, "http://%s%s", buf_text(&transfer->authority),
               is_asterisk ? "" : buf_text(&text->target));
    SET(transfer->easy, REQUEST_TARGET, absolute.data);
    buf_free(&absolute);
    if (proxy->authorization.len == 0)
        return;
    add_line(&text->lines, STR("Proxy-Authorization"), STR(": "), buf_str(&proxy->authorization));
    SET(transfer->easy, HTTPHEADER, link_lines(text));
}

static int refuse_to_resolve(void *state, void *reserved, void *context)
{
    (void)state;
    (void)reserved;
    (void)context;
    return 1;
}

static void write_address(const struct ip *ip, struct buf *out)
{
    if (ip_is_v4(ip))
        buf_add_str(out, str_from(ip_format(ip).text));
    else
        buf_printf(out, "[%s]", ip_format(ip).text);
}

/* Appends the "host:port" that libcurl is to connect to, and by which it pools connections. That
 * is the address itself, or a name made up from the whole set, so a pooled connection only ever
 * leads to an address that was just vetted. */
static void name_addresses(struct transfer *transfer, const struct resolution *addresses,
                           struct buf *out)
{
    struct request_text *text = &transfer->text;
    bool several = addresses->count > 1;
    size_t host_start = out->len;

    if (several)
        buf_printf(out, "%016" PRIx64 ".invalid",
                   (uint64_t)XXH3_64bits_withSeed(addresses->addresses,
                                                  addresses->count * sizeof(struct ip),
                                                  transfer->fetcher->salt));
    else
        write_address(&addresses->addresses[0], out);
    buf_add_char(out, ':');
    buf_add_decimal(out, transfer->way.port);
    if (several) {
        buf_truncate(&text->resolve_line, 0);
        buf_printf(&text->resolve_line, "+%s", out->data + host_start);
        for (size_t i = 0; i < addresses->count; i++) {
            buf_add_char(&text->resolve_line, i == 0 ? ':' : ',');
            write_address(&addresses->addresses[i], &text->resolve_line);
        }
        text->resolve_node.data = text->resolve_line.data;
    }
    SET(transfer->easy, RESOLVE, several ? &text->resolve_node : NULL);
    SET(transfer->easy, RESOLVER_START_FUNCTION, several ? refuse_to_resolve : NULL);
}

static struct curl_slist *write_detour(struct request_text *text, const char *start,
                                       const char *rest)
{
    buf_truncate(&text->detour_line, 0);
    buf_printf(&text->detour_line, "%s%s", start, rest);
    text->detour_node.data = text->detour_line.data;
    return &text->detour_node;
}

/* The URL has the origin's name, which goes into SNI and keeps each name's connections apart. */
static void aim_at_https(struct transfer *transfer, const char *first_hop)
{
    const struct proxy_address *proxy = way_proxy(&transfer->way);
    bool is_ipv6 = str_contains(buf_str(&transfer->host), ':');
    CURL *easy = transfer->easy;
    struct buf url = {0};

    buf_printf(&url, is_ipv6 ? "https://[%s]:%u" : "https://%s:%u", buf_text(&transfer->host),
               transfer->way.url.port);
    SET(easy, URL, url.data);
    buf_free(&url);
    if (proxy == NULL) {
        SET(easy, CONNECT_TO, write_detour(&transfer->text, "::", first_hop));
        return;
    }
    SET(easy, PROXY, first_hop); /* For an https URL that means CONNECT. */
    if (proxy->authorization.len > 0)
        SET(easy, PROXYHEADER,
            write_detour(&transfer->text,
                         "Proxy-Authorization: ", buf_text(&proxy->authorization)));
}

void easy_set_addresses(struct transfer *transfer, const struct resolution *addresses)
{
    struct buf url = {0};

    SET(transfer->easy, PROXY, ""); /* Whatever the environment or the last use says. */
    SET(transfer->easy, PROXYHEADER, transfer->text.channel_fields);
    SET(transfer->easy, CONNECT_TO, NULL);
    buf_add_str(&url, STR("http://"));

    size_t host_start = url.len;

    name_addresses(transfer, addresses, &url);
    if (transfer->now.is_https)
        aim_at_https(transfer, url.data + host_start);
    else if (transfer->now.in_channel)
        SET(transfer->easy, PROXY, url.data);
    else
        SET(transfer->easy, URL, url.data);
    buf_free(&url);
}
