/* peering/redis_address.h - where a group's Redis is. Pure. */
#pragma once

#include "base/error.h"
#include "base/str.h"

struct redis_address {
    char host[256];
    uint16_t port;
};

/* "redis://host[:port]". On failure leaves "cause; remedy" in err. */
bool redis_address_parse(struct str url, struct redis_address *address, struct error *err);
