#include "peering/redis_address.h"

#include "base/address.h"

#define DEFAULT_PORT 6379
#define REMEDY "write redis://HOST or redis://HOST:PORT"

static bool is_host(struct str host)
{
    struct ip literal;

    for (size_t i = 0; i < host.len; i++) {
        char c = host.ptr[i];

        if (!ascii_is_letter(c) && !ascii_is_digit(c) && !str_contains(STR("-._"), c))
            return ip_parse(host, &literal);
    }
    return true;
}

/* No message repeats the URL, which may hold a password. */
bool redis_address_parse(struct str url, struct redis_address *address, struct error *err)
{
    struct str scheme = str_cut(&url, ':');
    struct str host;

    if (str_equal_nocase(scheme, STR("rediss")))
        return error_set(err, "TLS to Redis is not supported; " REMEDY);
    if (!str_equal_nocase(scheme, STR("redis")) || !str_consume(&url, STR("//")))
        return error_set(err, "the address does not begin with redis://; " REMEDY);
    if (str_contains(url, '@'))
        return error_set(err, "a Redis user or password is not supported; " REMEDY);
    if (str_contains(url, '?') || str_contains(url, '#'))
        return error_set(err, "options in a Redis address are not supported; " REMEDY);

    struct str authority = str_cut(&url, '/');

    if (url.len > 0 && !str_equal(url, STR("0")))
        return error_set(err, "a path or a database other than 0 is not supported; " REMEDY);
    if (!host_port_split(authority, DEFAULT_PORT, &host, &address->port))
        return error_set(err, "the host is missing or the port is not from 1 to 65535; " REMEDY
                              ", with an IPv6 address in brackets");
    if (host.len >= sizeof address->host || !is_host(host))
        return error_set(err, "the host is neither a name nor an IP address; " REMEDY);
    memcpy(address->host, host.ptr, host.len);
    address->host[host.len] = '\0';
    return true;
}
