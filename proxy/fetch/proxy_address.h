/* proxy/fetch/proxy_address.h - where an upstream proxy is, and how to log in to it. Pure.
 * No message quotes the text that was read, since it may hold a password. */
#pragma once

#include "base/buf.h"
#include "base/error.h"

#define LONGEST_PROXY_LOGIN 1024

/* Zeroed, there is no proxy. */
struct proxy_address {
    char *host; /* Without brackets. */
    uint16_t port;
    struct buf title;         /* "the upstream proxy host:port", for messages. */
    struct buf authorization; /* The value of Proxy-Authorization. Empty without a login. */
};

/* "[http://][USER:PASSWORD@]HOST:PORT[/]", into an address that is zeroed. */
bool proxy_address_parse(struct str text, struct proxy_address *address, struct error *err);
/* `login` is "USER:PASSWORD", without escapes. */
bool proxy_address_set_login(struct proxy_address *address, struct str login, struct error *err);
struct proxy_address proxy_address_copy(const struct proxy_address *address);
/* Leaves it zeroed. */
void proxy_address_free(struct proxy_address *address);
