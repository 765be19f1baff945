/* proxy/settings/addresses.c - the types of setting that name places on a network. */
#include "proxy/settings/types.h"

#include "base/alloc.h"
#include "proxy/http/url.h"
#include "proxy/purge/order.h"
#include "proxy/settings.h"

#define DNS_PORT 53
#define MAX_DOMAIN 253
#define MAX_LABEL 63
#define MAX_ENDPOINTS 64
#define MAX_ORIGINS 1024

/* The lists keep no capacity: it is the power of two that the count has reached. */
static void *with_room_for_one_more(void *items, size_t count, size_t item_size)
{
    bool is_full = (count & (count - 1)) == 0;

    return is_full ? xreallocarray(items, MAX(2 * count, 1), item_size) : items;
}

static bool read_endpoint(struct reading *reading, struct endpoint *endpoint)
{
    struct str host;
    uint64_t port;

    if (str_to_u64(str_skip(reading->text, reading->text.ptr[0] == ':'), &port) && port > 0 &&
        port <= UINT16_MAX)
        return reading_fail(reading,
                            "\"%.*s\" is only a port; write 127.0.0.1:%u for this machine alone, "
                            "or 0.0.0.0:%u for all its networks",
                            READING_TEXT(reading), (unsigned)port, (unsigned)port);
    if (host_port_split(reading->text, 0, &host, &endpoint->port) &&
        ip_parse(str_equal_nocase(host, STR("localhost")) ? STR("127.0.0.1") : host, &endpoint->ip))
        return true;
    return reading_fail(reading,
                        "\"%.*s\" is not an IP address with a port from 1 to 65535; write it like "
                        "127.0.0.1:3128 or \"[::1]:3128\"",
                        READING_TEXT(reading));
}

static bool add_endpoint(struct reading *reading, struct endpoint endpoint)
{
    struct endpoint_list *list = reading->field;

    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].port == endpoint.port && ip_equal(&list->items[i].ip, &endpoint.ip))
            return reading_fail(reading, "%.*s is listed twice; keep one", READING_TEXT(reading));
    }
    if (list->count == MAX_ENDPOINTS)
        return reading_fail(reading, "more than %d addresses; list fewer", MAX_ENDPOINTS);
    list->items = with_room_for_one_more(list->items, list->count, sizeof *list->items);
    list->items[list->count++] = endpoint;
    return true;
}

static void release_endpoints(void *field)
{
    struct endpoint_list *list = field;

    free(list->items);
    *list = (struct endpoint_list){0};
}

static bool read_listen(struct reading *reading)
{
    struct endpoint endpoint;

    return read_endpoint(reading, &endpoint) && add_endpoint(reading, endpoint);
}

const struct setting_type listen_type = {
    .is_list = true, .read = read_listen, .release = release_endpoints};

static bool read_name_server(struct reading *reading)
{
    struct endpoint server = {.port = DNS_PORT};

    if (!ip_parse(reading->text, &server.ip) && !endpoint_parse(reading->text, &server))
        return reading_fail(reading,
                            "\"%.*s\" is not an IP address; write it like 192.0.2.53 or "
                            "127.0.0.1:5353",
                            READING_TEXT(reading));
    return add_endpoint(reading, server);
}

const struct setting_type name_servers_type = {
    .is_list = true, .read = read_name_server, .release = release_endpoints};

static bool read_admin(struct reading *reading)
{
    struct endpoint *admin = reading->field;

    *admin = (struct endpoint){0};
    return means_off(reading->text) || read_endpoint(reading, admin);
}

const struct setting_type admin_type = {.read = read_admin};

static bool add_network(struct reading *reading, struct network_list *list)
{
    struct network network;

    if (!network_parse(reading->text, &network))
        return reading_fail(reading,
                            "\"%.*s\" is not a network; write it like 192.168.0.0/16, 192.0.2.7 or "
                            "\"fd00::/8\"",
                            READING_TEXT(reading));
    list->items = with_room_for_one_more(list->items, list->count, sizeof *list->items);
    list->items[list->count++] = network;
    return true;
}

static bool read_network(struct reading *reading)
{
    return add_network(reading, reading->field);
}

static void release_networks(void *field)
{
    struct network_list *list = field;

    free(list->items);
    *list = (struct network_list){0};
}

const struct setting_type networks_type = {
    .is_list = true, .read = read_network, .release = release_networks};

static bool read_port(struct reading *reading)
{
    struct port_list *list = reading->field;
    uint64_t port;

    if (!str_to_u64(reading->text, &port) || port == 0 || port > UINT16_MAX)
        return reading_fail(reading, "\"%.*s\" is not a port; use a number from 1 to 65535",
                            READING_TEXT(reading));
    list->items = with_room_for_one_more(list->items, list->count, sizeof *list->items);
    list->items[list->count++] = (uint16_t)port;
    return true;
}

static void release_ports(void *field)
{
    struct port_list *list = field;

    free(list->items);
    *list = (struct port_list){0};
}

const struct setting_type ports_type = {
    .is_list = true, .read = read_port, .release = release_ports};

static bool is_domain(struct str domain)
{
    if (domain.len == 0 || domain.len > MAX_DOMAIN || str_ends_with(domain, STR(".")))
        return false;
    for (size_t i = 0; i < domain.len; i++) {
        if (!is_name_character(domain.ptr[i]))
            return false;
    }
    while (domain.len > 0) {
        struct str label = str_cut(&domain, '.');

        if (label.len == 0 || label.len > MAX_LABEL)
            return false;
    }
    return true;
}

/* No top-level domain is a number, so "10.0.0" is a mistyped address and not a domain. */
static bool is_meant_as_network(struct str text)
{
    struct str base = str_cut(&text, '/');
    struct ip ip;
    uint64_t number;

    if (ip_parse(base, &ip))
        return true;
    while (str_contains(base, '.'))
        (void)str_cut(&base, '.');
    return str_to_u64(base, &number);
}

static bool read_destination(struct reading *reading)
{
    struct destination_list *list = reading->field;
    struct str domain = reading->text;
    struct buf lower = {0};

    if (!str_consume(&domain, STR("*.")))
        (void)str_consume(&domain, STR("."));
    domain = host_without_final_dot(domain);
    if (is_meant_as_network(domain))
        return add_network(reading, &list->networks);
    if (!is_domain(domain))
        return reading_fail(reading,
                            "\"%.*s\" is neither a domain nor a network; write it like example.com "
                            "or 192.0.2.0/24, without scheme, port or path, and an international "
                            "name in its xn-- form",
                            READING_TEXT(reading));
    buf_add_lower(&lower, domain);
    list->domains = with_room_for_one_more(list->domains, list->domain_count, sizeof(char *));
    list->domains[list->domain_count++] = str_dup(buf_str(&lower));
    buf_free(&lower);
    return true;
}

static void release_destinations(void *field)
{
    struct destination_list *list = field;

    for (size_t i = 0; i < list->domain_count; i++)
        free(list->domains[i]);
    free(list->domains);
    release_networks(&list->networks);
    *list = (struct destination_list){0};
}

const struct setting_type destinations_type = {
    .is_list = true, .read = read_destination, .release = release_destinations};

/* Writes the key of a URL, or of the root of a host. */
static bool write_origin_key(struct str text, bool is_url, struct buf *key)
{
    struct buf target = {0};
    struct failure ignored;
    struct url url;
    struct ip ip;

    if (is_url)
        buf_add_str(&target, text);
    else if (str_contains(text, ':') && ip_parse(text, &ip))
        buf_printf(&target, "http://[%.*s]", STR_ARG(text));
    else if (is_domain(host_without_final_dot(text)))
        buf_printf(&target, "http://%.*s", STR_ARG(text));

    bool sound = target.len > 0 && url_parse(buf_str(&target), &url, &ignored);

    if (sound)
        url_write_key(&url, key);
    buf_free(&target);
    return sound;
}

static bool read_origin(struct reading *reading)
{
    struct origin_list *list = reading->field;
    struct str text = reading->text;
    struct listed_origin origin = {.is_prefix = str_contains(text, '/')};
    struct buf key = {0};

    if (list->count == MAX_ORIGINS)
        return reading_fail(reading, "more than %d origins; list fewer", MAX_ORIGINS);
    if (str_contains(text, '*') || str_contains(text, ' ') || str_contains(text, '#') ||
        !write_origin_key(text, origin.is_prefix, &key))
        return reading_fail(reading,
                            "\"%.*s\" is neither a host nor the start of URLs; write it like "
                            "example.com or http://example.com:8080/news/, without wildcards",
                            READING_TEXT(reading));
    buf_add_str(&origin.text, origin.is_prefix ? buf_str(&key) : purge_host_of(buf_str(&key)));
    buf_free(&key);
    list->items = with_room_for_one_more(list->items, list->count, sizeof *list->items);
    list->items[list->count++] = origin;
    return true;
}

static void release_origins(void *field)
{
    struct origin_list *list = field;

    for (size_t i = 0; i < list->count; i++)
        buf_free(&list->items[i].text);
    free(list->items);
    *list = (struct origin_list){0};
}

const struct setting_type origins_type = {
    .is_list = true, .read = read_origin, .release = release_origins};

static bool read_proxy(struct reading *reading)
{
    return means_off(reading->text) ||
           proxy_address_parse(reading->text, reading->field, &reading->problem);
}

static void release_proxy(void *field)
{
    proxy_address_free(field);
}

const struct setting_type proxy_type = {.read = read_proxy, .release = release_proxy};

static bool read_redis(struct reading *reading)
{
    return redis_address_parse(reading->text, reading->field, &reading->problem);
}

const struct setting_type redis_type = {.read = read_redis};
