#include "peering/redis/address.h"

#include <stdio.h>
#include <sys/un.h>

#include "base/address.h"

#define SERVER_PORT 6379
#define SENTINEL_PORT 26379
#define SERVER_FORM "write redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE]"
#define SENTINEL_FORM "write redis+sentinel://[USER:PASSWORD@]HOST:PORT,HOST:PORT/MASTER[/DATABASE]"
#define SOCKET_FORM "write unix://[USER:PASSWORD@]/PATH[?db=DATABASE]"

static bool is_host(struct str host)
{
    struct ip literal;

    for (size_t i = 0; i < host.len; i++) {
        char c = host.ptr[i];

        if (!ascii_is_letter(c) && !ascii_is_digit(c) && !str_contains(STR("-._"), c))
            return ip_parse(host, &literal);
    }
    return host.len > 0;
}

bool redis_host_set(struct redis_host *host, struct str name, uint16_t port)
{
    if (name.len >= sizeof host->name || !is_host(name))
        return false;
    memcpy(host->name, name.ptr, name.len);
    host->name[name.len] = '\0';
    host->port = port;
    return true;
}

struct redis_host_text redis_host_format(const struct redis_host *host)
{
    struct redis_host_text out;

    if (host->port == 0)
        (void)snprintf(out.text, sizeof out.text, "%s", host->name);
    else if (strchr(host->name, ':') != NULL)
        (void)snprintf(out.text, sizeof out.text, "[%s]:%u", host->name, host->port);
    else
        (void)snprintf(out.text, sizeof out.text, "%s:%u", host->name, host->port);
    return out;
}

/* Undoes %XX. `out` is zeroed. */
static bool decode(struct str text, const char *what, char *out, size_t size, struct error *err)
{
    for (size_t len = 0; text.len > 0; len++) {
        uint64_t byte = (uint8_t)text.ptr[0];
        size_t width = byte == '%' ? 3 : 1;

        if (width > text.len ||
            (width > 1 && !str_hex_to_u64(str_first(str_skip(text, 1), 2), &byte)) || byte == 0)
            return error_set(err, "the %s has a bad %% escape; write %% itself as %%25", what);
        if (len + 1 == size)
            return error_set(err, "the %s is longer than %zu bytes; shorten it", what, size - 1);
        out[len] = (char)byte;
        text = str_skip(text, width);
    }
    return true;
}

/* Up to the last @, so that no part of a carelessly written password is taken for a host. */
static bool read_login(struct str *rest, struct redis_address *address, struct error *err)
{
    size_t end = rest->len;

    while (end > 0 && rest->ptr[end - 1] != '@')
        end--;
    if (end == 0)
        return true;

    struct str password = str_first(*rest, end - 1);
    struct str user = str_cut(&password, ':');

    *rest = str_skip(*rest, end);
    return decode(user, "user", address->user, sizeof address->user, err) &&
           decode(password, "password", address->password, sizeof address->password, err);
}

static bool read_host(struct str text, uint16_t default_port, const char *form,
                      struct redis_host *host, struct error *err)
{
    struct str name;
    uint16_t port;

    if (!host_port_split(text, default_port, &name, &port))
        return error_set(err,
                         "the host is missing or the port is not from 1 to 65535; %s, "
                         "with an IPv6 address in brackets",
                         form);
    if (!redis_host_set(host, name, port))
        return error_set(err, "the host is neither a name nor an IP address; %s", form);
    return true;
}

static bool read_database(struct str text, const char *form, struct redis_address *address,
                          struct error *err)
{
    uint64_t number = 0;

    if (text.len > 0 && (!str_to_u64(text, &number) || number > INT32_MAX))
        return error_set(err, "the database is not a number below 2^31; %s", form);
    address->database = (uint32_t)number;
    return true;
}

static bool refuse_options(struct str rest, const char *form, struct error *err)
{
    if (str_contains(rest, '?') || str_contains(rest, '#'))
        return error_set(err, "these options in a Redis address are not supported; %s", form);
    return true;
}

static bool read_server(struct str rest, struct redis_address *address, struct error *err)
{
    if (!refuse_options(rest, SERVER_FORM, err))
        return false;

    struct str host = str_cut(&rest, '/');

    return read_host(host, SERVER_PORT, SERVER_FORM, &address->server, err) &&
           read_database(rest, SERVER_FORM, address, err);
}

static bool read_sentinels(struct str rest, struct redis_address *address, struct error *err)
{
    if (!refuse_options(rest, SENTINEL_FORM, err))
        return false;

    struct str hosts = str_cut(&rest, '/');
    struct str master = str_cut(&rest, '/');

    do {
        if (address->sentinel_count == REDIS_MAX_SENTINELS)
            return error_set(err, "there are too many sentinels; name at most %d",
                             REDIS_MAX_SENTINELS);
        if (!read_host(str_cut(&hosts, ','), SENTINEL_PORT, SENTINEL_FORM,
                       &address->sentinels[address->sentinel_count++], err))
            return false;
    } while (hosts.len > 0);
    if (master.len == 0)
        return error_set(err, "the master's name is missing; " SENTINEL_FORM);
    return decode(master, "master's name", address->master, sizeof address->master, err) &&
           read_database(rest, SENTINEL_FORM, address, err);
}

static bool read_socket(struct str rest, struct redis_address *address, struct error *err)
{
    struct sockaddr_un longest;
    struct str path = str_cut(&rest, '?');

    if (path.len < 2 || path.ptr[0] != '/')
        return error_set(err, "the socket's path is missing or not absolute; " SOCKET_FORM);
    if (rest.len > 0 && !str_consume(&rest, STR("db=")))
        return refuse_options(STR("?"), SOCKET_FORM, err);
    return decode(path, "socket's path", address->server.name, sizeof longest.sun_path, err) &&
           read_database(rest, SOCKET_FORM, address, err);
}

bool redis_address_parse(struct str url, struct redis_address *address, struct error *err)
{
    static const struct {
        struct str scheme;
        bool (*read)(struct str rest, struct redis_address *address, struct error *err);
    } forms[] = {
        {STR_INIT("redis"), read_server},
        {STR_INIT("redis+sentinel"), read_sentinels},
        {STR_INIT("unix"), read_socket},
    };
    struct str scheme = str_cut(&url, ':');

    *address = (struct redis_address){0};
    if (str_equal_nocase(scheme, STR("rediss")))
        return error_set(err, "TLS to Redis is not supported; " SERVER_FORM);
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        if (str_equal_nocase(scheme, forms[i].scheme) && str_consume(&url, STR("//")))
            return read_login(&url, address, err) && forms[i].read(url, address, err);
    }
    return error_set(
        err,
        "the address does not begin with redis://, redis+sentinel:// or unix://; " SERVER_FORM);
}
