/* proxy/purge/order.h - what is to be purged, and its form on the bus and on disk. Pure. */
#pragma once

#include "base/wire.h"
#include "proxy/http/url.h"

#define PURGE_MAX_PREFIX 2048
/* The request field that widens a PURGE from its URL to a "prefix" or a "host". */
#define PURGE_SCOPE_FIELD "Copse-Purge"

/* The numbers are written to disk and sent to peers. */
enum purge_scope {
    PURGE_WRITTEN = 0, /* A URL that an unsafe method changed. Its slices name their version. */
    PURGE_URL = 1,
    PURGE_PREFIX = 2,
    PURGE_HOST = 3,      /* On every port. */
    PURGE_PUBLISHED = 4, /* A URL whose origin has announced a change. */
};

struct purge_order {
    enum purge_scope scope;
    uint64_t id;     /* Of a URL. */
    struct str text; /* The start of keys, or a host as purge_host_of() gives it. A view. */
    int64_t at_ms;   /* By the wall clock. What was asked of an origin later is not meant. */
};

static inline bool purge_is_of_one_url(const struct purge_order *order)
{
    return order->scope != PURGE_PREFIX && order->scope != PURGE_HOST;
}

/* The host in a key, or in a prefix of keys, without brackets or a final dot. */
struct str purge_host_of(struct str key);
/* The order borrows the key. */
struct purge_order purge_order_for(enum purge_scope scope, struct str key, int64_t at_ms);

/* The time is written as its distance back from `base_ms`. */
void purge_order_write(const struct purge_order *order, int64_t base_ms, struct buf *out);
/* False if it is malformed. The order borrows from the input. */
bool purge_order_read(struct wire_reader *in, int64_t base_ms, struct purge_order *order);

/* Appends a line for the operator on each step that a purge has yet to take. */
void purge_describe_delay(bool told, bool saved, struct buf *out);
