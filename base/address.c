#include "base/address.h"

#include <arpa/inet.h>
#include <stdio.h>

#include "base/macros.h"

#define V4_OFFSET 12
#define V4_PREFIX_BITS 96
#define V4(a, b, c, d, bits)                                       \
    {                                                              \
        {{[10] = 0xff, 0xff, a, b, c, d}}, V4_PREFIX_BITS + (bits) \
    }

static struct ip ip_from_v4(const void *four_bytes)
{
    struct ip ip = {{[10] = 0xff, 0xff}};

    memcpy(ip.bytes + V4_OFFSET, four_bytes, 4);
    return ip;
}

bool ip_parse(struct str text, struct ip *ip)
{
    char terminated[INET6_ADDRSTRLEN];
    struct in_addr v4;

    if (text.len == 0 || text.len >= sizeof terminated || str_contains(text, '\0'))
        return false;
    memcpy(terminated, text.ptr, text.len);
    terminated[text.len] = '\0';
    if (inet_pton(AF_INET, terminated, &v4) != 1)
        return inet_pton(AF_INET6, terminated, ip->bytes) == 1;
    *ip = ip_from_v4(&v4);
    return true;
}

/* inet_ntop() goes through sprintf(), and each miss and each line of the log has an address. */
static void write_v4(const uint8_t *bytes, char *out)
{
    for (int i = 0; i < 4; i++) {
        if (bytes[i] >= 100)
            *out++ = (char)('0' + bytes[i] / 100);
        if (bytes[i] >= 10)
            *out++ = (char)('0' + bytes[i] / 10 % 10);
        *out++ = (char)('0' + bytes[i] % 10);
        *out++ = i < 3 ? '.' : '\0';
    }
}

struct address_text ip_format(const struct ip *ip)
{
    struct address_text out;

    if (ip_is_v4(ip))
        write_v4(ip->bytes + V4_OFFSET, out.text);
    else
        inet_ntop(AF_INET6, ip->bytes, out.text, sizeof out.text);
    return out;
}

bool ip_is_v4(const struct ip *ip)
{
    static const struct network all_v4 = V4(0, 0, 0, 0, 0);

    return network_contains(&all_v4, ip);
}

bool ip_equal(const struct ip *a, const struct ip *b)
{
    return memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

bool ip_is_unspecified(const struct ip *ip)
{
    static const struct ip any_v6 = {{0}};
    static const struct ip any_v4 = {{[10] = 0xff, 0xff}};

    return ip_equal(ip, &any_v6) || ip_equal(ip, &any_v4);
}

/* The IPv4 address that a translator or relay would reach for this one, or the address itself. */
static struct ip unwrap(const struct ip *ip)
{
    static const struct network nat64 = {{{0x00, 0x64, 0xff, 0x9b}}, 96};
    static const struct network six_to_four = {{{0x20, 0x02}}, 16};

    if (network_contains(&nat64, ip))
        return ip_from_v4(ip->bytes + V4_OFFSET);
    if (network_contains(&six_to_four, ip))
        return ip_from_v4(ip->bytes + 2);
    return *ip;
}

enum scope ip_scope(const struct ip *ip)
{
    /* From IANA's special-purpose registries. The first match counts. */
    static const struct {
        struct network network;
        enum scope scope;
    } ranges[] = {
        {V4(127, 0, 0, 0, 8), SCOPE_LOOPBACK},
        {V4(0, 0, 0, 0, 8), SCOPE_NONE},
        {V4(169, 254, 0, 0, 16), SCOPE_NONE},
        {V4(224, 0, 0, 0, 3), SCOPE_NONE},
        {V4(10, 0, 0, 0, 8), SCOPE_PRIVATE},
        {V4(100, 64, 0, 0, 10), SCOPE_PRIVATE},
        {V4(172, 16, 0, 0, 12), SCOPE_PRIVATE},
        {V4(192, 0, 0, 0, 24), SCOPE_PRIVATE},
        {V4(192, 168, 0, 0, 16), SCOPE_PRIVATE},
        {V4(198, 18, 0, 0, 15), SCOPE_PRIVATE},
        {V4(0, 0, 0, 0, 0), SCOPE_PUBLIC},
        {{{{[15] = 1}}, 128}, SCOPE_LOOPBACK},                   /* ::1 */
        {{{{0xfc}}, 7}, SCOPE_PRIVATE},                          /* Unique local */
        {{{{0xfe, 0xc0}}, 10}, SCOPE_PRIVATE},                   /* Site-local */
        {{{{0x00, 0x64, 0xff, 0x9b, 0, 1}}, 48}, SCOPE_PRIVATE}, /* Local NAT64 */
        {{{{0x20}}, 3}, SCOPE_PUBLIC},
    };
    struct ip target = unwrap(ip);

    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        if (network_contains(&ranges[i].network, &target))
            return ranges[i].scope;
    }
    return SCOPE_NONE;
}

const char *scope_name(enum scope scope)
{
    static const char *const names[] = {
        [SCOPE_NONE] = "link-local or reserved",
        [SCOPE_LOOPBACK] = "loopback",
        [SCOPE_PRIVATE] = "private",
        [SCOPE_PUBLIC] = "public",
    };

    return names[scope];
}

bool network_parse(struct str text, struct network *network)
{
    bool has_prefix = str_contains(text, '/');
    struct str base = str_cut(&text, '/');
    unsigned implied_bits = str_contains(base, ':') ? 0 : V4_PREFIX_BITS;
    uint64_t bits = 128 - implied_bits;

    if (!ip_parse(base, &network->base) || (has_prefix && !str_to_u64(text, &bits)) ||
        bits > 128 - implied_bits)
        return false;
    network->prefix_bits = implied_bits + (unsigned)bits;
    return true;
}

bool network_contains(const struct network *network, const struct ip *ip)
{
    unsigned whole_bytes = network->prefix_bits / 8;
    unsigned odd_bits = network->prefix_bits % 8;

    if (memcmp(network->base.bytes, ip->bytes, whole_bytes) != 0)
        return false;
    return odd_bits == 0 ||
           (network->base.bytes[whole_bytes] ^ ip->bytes[whole_bytes]) >> (8 - odd_bits) == 0;
}

bool host_port_split(struct str text, uint16_t default_port, struct str *host, uint16_t *port)
{
    uint64_t number = default_port;
    struct ip literal;

    if (str_consume(&text, STR("["))) {
        if (!str_contains(text, ']'))
            return false;
        *host = str_cut(&text, ']');
        if (!str_contains(*host, ':') || !ip_parse(*host, &literal))
            return false;
        if (text.len > 0 && !str_consume(&text, STR(":")))
            return false;
    } else {
        *host = str_cut(&text, ':');
    }
    if (text.len > 0 && !str_to_u64(text, &number))
        return false;
    *port = (uint16_t)number;
    return host->len > 0 && number > 0 && number <= UINT16_MAX;
}

bool endpoint_parse(struct str text, struct endpoint *endpoint)
{
    struct str host;

    return host_port_split(text, 0, &host, &endpoint->port) && ip_parse(host, &endpoint->ip);
}

struct address_text endpoint_format(const struct endpoint *endpoint)
{
    struct address_text out;

    (void)snprintf(out.text, sizeof out.text, ip_is_v4(&endpoint->ip) ? "%.45s:%u" : "[%.45s]:%u",
                   ip_format(&endpoint->ip).text, endpoint->port);
    return out;
}

socklen_t endpoint_to_sockaddr(const struct endpoint *endpoint, struct sockaddr_storage *out)
{
    *out = (struct sockaddr_storage){0};
    if (ip_is_v4(&endpoint->ip)) {
        struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(endpoint->port)};

        memcpy(&v4.sin_addr, endpoint->ip.bytes + V4_OFFSET, sizeof v4.sin_addr);
        memcpy(out, &v4, sizeof v4);
        return sizeof v4;
    }

    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint->port)};

    memcpy(&v6.sin6_addr, endpoint->ip.bytes, sizeof v6.sin6_addr);
    memcpy(out, &v6, sizeof v6);
    return sizeof v6;
}

struct endpoint endpoint_from_sockaddr(const struct sockaddr *address)
{
    struct endpoint endpoint;

    if (address->sa_family == AF_INET) {
        struct sockaddr_in v4;

        memcpy(&v4, address, sizeof v4);
        endpoint = (struct endpoint){ip_from_v4(&v4.sin_addr), ntohs(v4.sin_port)};
    } else {
        struct sockaddr_in6 v6;

        memcpy(&v6, address, sizeof v6);
        memcpy(endpoint.ip.bytes, &v6.sin6_addr, sizeof endpoint.ip.bytes);
        endpoint.port = ntohs(v6.sin6_port);
    }
    return endpoint;
}
