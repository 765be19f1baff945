/* proxy/fetch/transfer.h - one request to a server, and its response as it arrives.
 * Owned by its starter. The fetcher's thread only. */
#pragma once

#include "proxy/fetch/fetcher.h"
#include "proxy/fetch/pacer.h"
#include "proxy/http/request_head.h"
#include "proxy/http/response_head.h"
#include "proxy/passage.h"
#include "storage/stream.h"

struct transfer;

struct transfer_timeouts {
    int64_t connect_ms; /* To resolve the host and connect. */
    int64_t quiet_ms;   /* For a server that sends and takes nothing. */
    int64_t head_ms;    /* From the start, or the last 102, to the head; 0 for no such limit. */
};

/* For a server that may be silent in mid-body for good reasons. After each `head_ms` of that,
 * the transfer asks whether to give up. Zeroed, it does not. It borrows the context. */
struct transfer_watch {
    bool (*is_gone)(const struct transfer_watch *watch);
    void *context;
    const void *directory; /* In which the server has that number. */
    uint32_t server;
};

/* For a call to a peer through TLS, which a CONNECT opens. Zeroed, the call is plain. */
struct transfer_channel {
    const char *authority; /* The target of the CONNECT, */
    struct fields fields;  /* and what it says besides. */
    const char *key_hash;  /* SHA-256 in base64, of the only public key that is accepted. */
};

/* Copied. The caller has checked that each part may stand in a request. */
struct transfer_order {
    struct str host;
    uint16_t port;
    bool is_https;        /* Of an origin, whose certificate is then verified. */
    struct str authority; /* For Host. */
    enum method method;
    const char *method_name;
    const char *target;
    struct fields fields;
    struct framing upload;
    struct head_limits limits;
    struct transfer_timeouts timeouts;
    struct transfer_watch watch;
    struct transfer_channel channel;

    /* For an origin; these and `host` are borrowed until it has connected. Without them it is a
     * call to a peer, which no rule, proxy or limit applies to. */
    const struct access_rules *rules;
    const struct ip *client;
    struct pacer *pacer; /* Borrowed for good. */
};

struct transfer_head {
    unsigned status;
    unsigned minor_version;
    struct fields fields; /* As they came. */
    uint64_t length;      /* As stated, also where no body follows; else LENGTH_UNKNOWN. */
    bool has_body;
    bool ends_at_close; /* Then a cut-off body looks whole. */
    struct ip server;   /* Behind a proxy, what is known of the origin's address. */
    bool by_proxy;
};

/* Only `done` may close or resume a transfer; the others run inside libcurl. Those that a request
 * has no use for may be NULL. */
struct transfer_handler {
    /* After READ_WAIT, transfer_resume(). */
    struct read_result (*upload)(void *context, char *out, size_t max);
    void (*interim)(void *context, const struct transfer_head *head);
    void (*head)(void *context, const struct transfer_head *head);
    /* False to be given the same bytes again after transfer_resume(). */
    bool (*body)(void *context, struct str bytes);
    /* `failure` is NULL if the whole response came. */
    void (*done)(void *context, const struct failure *failure, struct fields trailer);
};

/* Borrows the handler. A request that is not idempotent, or has a body, is never sent twice. */
struct transfer *transfer_start(struct fetcher *fetcher, const struct transfer_order *order,
                                const struct transfer_handler *handler, void *context);
/* From now on it calls that handler. Also from inside a call. */
void transfer_hand_over(struct transfer *transfer, const struct transfer_handler *handler,
                        void *context);
/* May call the handler before it returns. Harmless if nothing is paused. */
void transfer_resume(struct transfer *transfer);
/* Whether it was sent, or was to be sent, through the upstream proxy. */
bool transfer_is_by_proxy(const struct transfer *transfer);
bool transfer_had_head(const struct transfer *transfer);
/* Whether it needed a channel, and found none open. */
bool transfer_opened_channel(const struct transfer *transfer);
/* Whether it ended for a failed handshake or a refused certificate. */
bool transfer_failed_in_tls(const struct transfer *transfer);
/* Of the origin, peer or proxy that it is connected to. */
struct ip transfer_far_end(const struct transfer *transfer);
/* At any stage; `done` is not called afterwards. Accepts NULL. */
void transfer_close(struct transfer *transfer);
