/* proxy/status/disposition.h - how a request was dealt with, for Cache-Status, the log and the
 * metrics. Pure. */
#pragma once

#include "base/address.h"
#include "proxy/http/fields.h"

/* Name, the label in metrics, and Squid's code. */
#define OUTCOMES(X)                                             \
    X(LOCAL, "local", "NONE")                                   \
    X(DENIED, "denied", "TCP_DENIED")                           \
    X(FAILED, "failed", "TCP_MISS")                             \
    X(HIT, "hit", "TCP_HIT")                                    \
    X(STALE_HIT, "stale", "TCP_STALE_HIT")                      \
    X(SHARED, "shared", "TCP_CF_HIT")                           \
    X(PEER, "peer", "TCP_MISS")                                 \
    X(MISS, "miss", "TCP_MISS")                                 \
    X(UNCHANGED, "revalidated", "TCP_REFRESH_UNMODIFIED")       \
    X(CHANGED, "replaced", "TCP_REFRESH_MODIFIED")              \
    X(STALE_ON_ERROR, "stale_on_error", "TCP_REFRESH_FAIL_OLD") \
    X(TUNNEL, "tunnel", "TCP_TUNNEL")

enum outcome {
#define X(name, label, code) OUTCOME_##name,
    OUTCOMES(X)
#undef X
};

#define OUTCOME_COUNT (OUTCOME_TUNNEL + 1)

/* Why a request went beyond the store (RFC 9211, 2.2). */
enum forward_reason {
    FORWARD_NOT,
    FORWARD_BYPASS,
    FORWARD_METHOD,
    FORWARD_URI_MISS,
    FORWARD_VARY_MISS,
    FORWARD_REQUEST,
    FORWARD_STALE,
    FORWARD_PARTIAL,
};

struct disposition {
    enum outcome outcome;
    enum forward_reason reason;
    unsigned origin_status; /* If the client gets another; else 0. */
    bool stored;
    bool unstorable;    /* HTTP would let no shared cache keep it. */
    bool leased;        /* It is stale, but its origin has announced no change. */
    bool offline;       /* It would have been validated, were the node not offline. */
    int64_t stale_s;    /* By how much a stale response that is used has expired. */
    const char *peer;   /* The name of the peer that served it, or NULL. Borrowed. */
    const char *parent; /* Likewise, of the node that it was forwarded to. */
    bool has_server;
    bool by_proxy; /* The server is the upstream proxy. */
    struct ip server;
};

const char *outcome_label(enum outcome outcome);
const char *outcome_squid_code(enum outcome outcome);

/* Adds this node's member, behind that of the peer if there is one. */
void disposition_add_cache_status(const struct disposition *disposition, struct str name,
                                  struct field_list *fields);
