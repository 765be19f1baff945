/* tests/unit/base/fake_dns.h - a DNS server on a free loopback port, on the test's own loop.
 * The first label of a name chooses the answer:
 *
 *   missing  no such name          broken  SERVFAIL               silent  none at all
 *   brief    a TTL of 0            alias   a CNAME with TTL 0     many    12 A and 1 AAAA
 *   v4only   drops the AAAA query  other   127.0.0.1, for an hour
 */
#pragma once

#include "base/address.h"
#include "base/buf.h"
#include "base/loop.h"

struct fake_dns {
    struct endpoint endpoint;
    unsigned lookups;     /* Queries of type A. */
    struct buf last_name; /* With a final dot. */
    int fd;
    struct watch *watch;
};

void fake_dns_start(struct fake_dns *dns, uv_loop_t *loop);
void fake_dns_stop(struct fake_dns *dns);

/* Binds a socket of that type to a free port of 127.0.0.1. */
int bind_loopback(int type, struct endpoint *endpoint);
