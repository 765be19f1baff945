/* proxy/fetch/internal.h - what the files of fetch/ share. Nobody else includes it. */
#pragma once

#include <curl/curl.h>

#include "base/loop.h"
#include "base/table.h"
#include "proxy/fetch/chunks.h"
#include "proxy/fetch/roots.h"
#include "proxy/fetch/transfer.h"
#include "proxy/fetch/way.h"

struct fetcher {
    uv_loop_t *loop;
    struct mailbox *mailbox;
    struct resolver *resolver;
    const struct roots *roots;
    CURLM *multi;
    struct timer *timer;
    struct task due;
    uint64_t salt;
    struct table sockets;
    struct list spare_transfers;
    size_t spare_count;
};

/* What libcurl is handed and goes on pointing at. */
struct request_text {
    struct buf lines;
    struct buf target;
    struct curl_slist *nodes;
    size_t node_capacity;
    struct buf resolve_line;
    struct curl_slist resolve_node;
    struct buf detour_line; /* For https: where to connect, or the login for the CONNECT. */
    struct curl_slist detour_node;
    struct curl_slist *channel_fields;
};

enum transfer_stage {
    STAGE_RESOLVING,
    STAGE_CONNECTING,
    STAGE_AWAITING_HEAD,
    STAGE_RECEIVING,
    STAGE_OVER,
};

/* What starts afresh with each use of a transfer. */
struct attempt {
    const struct transfer_handler *handler;
    void *context;
    enum transfer_stage stage;
    bool in_multi;
    struct head_limits limits;
    struct transfer_timeouts timeouts;
    struct transfer_watch watch;
    int64_t started_ms;
    int64_t active_ms;
    struct ip server;
    curl_socket_t sockets[4]; /* For an upload: the last that libcurl has opened. */
    size_t socket_count;

    bool is_https;
    bool in_channel;
    bool is_head_request;
    bool is_trace;
    bool gave_login;
    bool may_repeat;
    bool has_upload;
    bool expects_continue;
    bool upload_refused;
    bool upload_paused;
    bool body_paused;
    unsigned interim_count;
    uint64_t body_left; /* LENGTH_UNKNOWN if libcurl must tell. */
    bool decodes_chunks;
    size_t taken_before_pause; /* Of the bytes that libcurl will offer again. */
    struct pacer *pacer;
    struct pacer_turn turn;
    bool had_head;
    bool failed;
};

/* Kept for reuse, with its buffers and its handle. */
struct transfer {
    struct fetcher *fetcher;
    struct list spare_link;
    CURL *easy;
    struct timer *timer;
    struct task conclude;
    struct task resume;
    struct timer *next_turn;
    struct way way;
    struct buf authority; /* For messages: the server's, or the title of the proxy. */
    struct buf host;      /* For https: what the certificate must name. */
    struct request_text text;
    struct response_head head;
    struct chunks chunks;
    struct failure failure;
    struct attempt now;
};

/* options.c */
CURL *easy_open(struct transfer *transfer);
void easy_set_request(struct transfer *transfer, const struct transfer_order *order);
void easy_set_addresses(struct transfer *transfer, const struct resolution *addresses);
void easy_set_proxy(struct transfer *transfer, const struct proxy_address *proxy);

/* callbacks.c: for libcurl, with a transfer as their context. */
int transfer_on_connected(void *context, char *server, char *local, int port, int local_port);
size_t transfer_on_upload(char *out, size_t size, size_t count, void *context);
size_t transfer_on_head_line(char *line, size_t size, size_t count, void *context);
size_t transfer_on_body(char *bytes, size_t size, size_t count, void *context);
int transfer_on_close(void *context, curl_socket_t fd);

/* secure.c: for https. What fails or explains fills the transfer's failure. */
bool transfer_verify_origin(struct transfer *transfer);
/* libcurl's, while it is connected. NULL if it has none. */
gnutls_session_t transfer_tls_session(const struct transfer *transfer);
/* Whether one that had reached the origin or the proxy ended before it could be verified. */
bool transfer_is_unsecured(const struct transfer *transfer, CURLcode code);
void transfer_explain_unsecured(struct transfer *transfer);

/* tls_upload.c */
int transfer_on_new_socket(void *context, curl_socket_t fd, curlsocktype purpose);
/* Once the origin is verified. */
void transfer_outlast_reset(struct transfer *transfer, uint16_t local_port, uint16_t server_port);

/* peer_channel.c: both fill the transfer's failure. */
/* The handle is then good for no other transfer. */
bool easy_set_channel(struct transfer *transfer, const struct transfer_channel *channel);
void explain_unopened_channel(struct transfer *transfer, CURLcode code);

/* transfer.c */
void transfer_on_finished(struct transfer *transfer, CURLcode code);
void transfer_destroy(struct transfer *transfer);

/* fetcher.c: for libcurl, with the fetcher as its context. */
int fetcher_close_socket(void *context, curl_socket_t fd);
