/* peering/redis/address.h - where a group's Redis is, and how to log in. Pure. */
#pragma once

#include "base/error.h"
#include "base/str.h"

#define REDIS_MAX_SENTINELS 8
#define REDIS_MAX_PASSWORD 1024

struct redis_host {
    char name[256]; /* A name, an IP address, or with port 0 the path of a Unix socket. */
    uint16_t port;
};

struct redis_address {
    struct redis_host server; /* Unless there are sentinels. */
    struct redis_host sentinels[REDIS_MAX_SENTINELS];
    size_t sentinel_count;
    char master[128]; /* The name by which the sentinels know the server. */
    char user[128];   /* This and the next may be empty. */
    char password[REDIS_MAX_PASSWORD + 1];
    uint32_t database;
};

struct redis_host_text {
    char text[sizeof(struct redis_host) + sizeof "[]:65535"];
};

/* Reads one of these. On failure leaves "cause; remedy" in err, and no part of the URL.
 *
 *   redis://[[user][:password]@]host[:port][/database]
 *   redis+sentinel://[[user][:password]@]host[:port][,host[:port]...]/master[/database]
 *   unix://[[user][:password]@]/path[?db=database]
 */
bool redis_address_parse(struct str url, struct redis_address *address, struct error *err);

/* False unless it is a host name or an IP address. */
bool redis_host_set(struct redis_host *host, struct str name, uint16_t port);
struct redis_host_text redis_host_format(const struct redis_host *host);
