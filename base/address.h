/* base/address.h - IP addresses, networks and endpoints, without I/O. Any thread may call. */
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "base/str.h"

/* IPv4 is held as ::ffff:a.b.c.d, so that both spellings of an address are one value. */
struct ip {
    uint8_t bytes[16];
};

struct network {
    struct ip base;
    unsigned prefix_bits; /* Of the 128. */
};

struct endpoint {
    struct ip ip;
    uint16_t port;
};

/* How far an address can be seen, in rising order. */
enum scope {
    SCOPE_NONE, /* Link-local, multicast, unspecified or reserved: never a destination. */
    SCOPE_LOOPBACK,
    SCOPE_PRIVATE,
    SCOPE_PUBLIC,
};

struct address_text {
    char text[INET6_ADDRSTRLEN + sizeof "[]:65535"];
};

/* Dotted decimal with four parts, or IPv6 without brackets or zone. */
bool ip_parse(struct str text, struct ip *ip);
struct address_text ip_format(const struct ip *ip);
bool ip_is_v4(const struct ip *ip);
bool ip_equal(const struct ip *a, const struct ip *b);
bool ip_is_unspecified(const struct ip *ip);
/* An IPv6 address that wraps an IPv4 one (NAT64, 6to4) has the scope of what it wraps. */
enum scope ip_scope(const struct ip *ip);
const char *scope_name(enum scope scope);

/* "10.0.0.0/8", "fd00::/8", or one address. */
bool network_parse(struct str text, struct network *network);
bool network_contains(const struct network *network, const struct ip *ip);

/* Splits "host:port" or "[v6]:port"; *host is a view without the brackets. The port is 1 to
 * 65535, and may be left out unless `default_port` is 0. The host is not empty. */
bool host_port_split(struct str text, uint16_t default_port, struct str *host, uint16_t *port);

/* "127.0.0.1:3128" or "[::1]:3128". */
bool endpoint_parse(struct str text, struct endpoint *endpoint);
struct address_text endpoint_format(const struct endpoint *endpoint);
/* Returns the length to pass to bind() or connect(). */
socklen_t endpoint_to_sockaddr(const struct endpoint *endpoint, struct sockaddr_storage *out);
/* `address` is of family AF_INET or AF_INET6. */
struct endpoint endpoint_from_sockaddr(const struct sockaddr *address);
