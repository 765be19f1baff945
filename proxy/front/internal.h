/* proxy/front/internal.h - what the files of front/ share. Nobody else includes it. */
#pragma once

#include <microhttpd.h>
#include <stdatomic.h>

#include "base/loop.h"
#include "proxy/front/front.h"
#include "proxy/front/probe.h"

struct front {
    struct front_settings settings;
    uv_loop_t *loop;
    struct mailbox *mailbox;
    struct MHD_Daemon *daemon;
    bool has_strict_parser; /* From version 1.0. */
    struct watch *watch;
    struct task run;
    struct timer *sweep;
    struct listener **listeners;
    size_t listener_count;
    bool is_draining;
    int64_t drain_began_ms;
    atomic_bool is_drained;

    /* Each client is in one of these. The first two are in the order of their deadlines. */
    struct list owing_a_head;
    struct list idle;
    struct list busy;

    struct list lingering; /* Sockets that are being drained, oldest first. */
    size_t lingering_count;
};

/* libmicrohttpd's calls for one request look alike, so we track which is due. */
enum phase {
    PHASE_IDLE,
    PHASE_READING_HEAD,
    PHASE_HEAD_READ,   /* There is no body. A reply now would close the connection. */
    PHASE_BEFORE_BODY, /* A reply now replaces "100 Continue", and closes. */
    PHASE_IN_BODY,     /* No reply can be queued. */
    PHASE_ANSWERING,
    PHASE_REPLYING,
};

struct exchange {
    struct client *client;
    enum phase phase;
    const char *raw_target; /* Only its address is used. */
    struct request_head head;
    struct failure *refusal;
    bool is_head_request;
    bool is_old_client; /* HTTP/1.0. */
    bool asks_to_close;
    bool was_read_whole;
    size_t pool_used;

    void (*ended)(void *adopter, struct exchange_summary summary);
    void *adopter;
    struct task waker;
    struct timer *grace;
    bool settled;
    bool suspended;
    int64_t half_closed_since_ms; /* 0 if it was not seen so while suspended. */

    struct stream *upload;
    bool awaits_invitation;
    struct reply *reply;
    struct MHD_Response *response; /* Borrowed from the connection, once queued. */
    struct raw_reply *raw;
    struct takeover *takeover;
};

/* One connection. */
struct client {
    struct front *front;
    struct MHD_Connection *connection;
    int fd;
    struct ip address;
    bool abandoned;
    bool has_asked;     /* Whether a request line has ever come. */
    bool was_heard_out; /* Whether its last request was read to the end. */
    bool was_probed;    /* For having left, since it last moved between the lists. */
    struct list link;
    int64_t deadline_ms;
    uint64_t progress; /* Of its socket, when it was last seen busy. */
    struct exchange exchange;
};

/* front.c */
/* Makes libmicrohttpd close the connection as soon as it can. */
void client_abandon(struct client *client);

/* closing.c */
/* Lets the other end finish sending. The caller still closes its descriptor. */
void linger_on(struct front *front, int fd);
void stop_all_lingering(struct front *front);
/* Just before libmicrohttpd closes the socket. */
void client_take_leave(struct client *client);

/* deadlines.c */
void client_owes_a_head(struct client *client);
void client_is_busy(struct client *client);
void client_is_idle(struct client *client);
void enforce_deadlines(struct front *front);
/* Moves the deadlines of its clients, before the front's settings change to these. */
void shift_deadlines(struct front *front, int64_t head_ms, int64_t idle_ms);
/* While the front drains: closes the connections that have nothing under way. */
void dismiss_idle_clients(struct front *front);

/* exchange.c */
void exchange_open(struct client *client, const char *target);
enum MHD_Result exchange_advance(struct exchange *exchange, const char *method, const char *version,
                                 const char *upload, size_t *upload_size);
void exchange_close(struct exchange *exchange, bool completed);
void exchange_suspend(struct exchange *exchange);
void exchange_resume(struct exchange *exchange);

/* head.c */
/* After the target has been copied, and before the fields are read. */
void spare_pool(struct MHD_Connection *connection, const char *target);
bool read_request_head(struct exchange *exchange, const char *method, const char *version,
                       struct failure *failure);

/* queued_reply.c */
bool reply_can_be_queued(const struct exchange *exchange);
enum MHD_Result queue_reply(struct exchange *exchange);
bool reply_sends_content(const struct exchange *exchange);
bool reply_ends_at_close(const struct exchange *exchange);
/* Makes an unfinished reply look so to a client that reads until the connection closes. */
void reveal_cut_off(const struct exchange *exchange);

/* raw_reply.c: replies that libmicrohttpd cannot send. */
void raw_reply_start(struct exchange *exchange);
void raw_reply_continue(struct raw_reply *raw);
bool raw_reply_is_sent(const struct raw_reply *raw);
bool raw_reply_closes(const struct raw_reply *raw);
void raw_reply_free(struct raw_reply *raw);
/* For a socket that no request has reached. */
void send_refusal(const struct front *front, int fd, const struct failure *failure);

/* takeover.c */
enum MHD_Result takeover_advance(struct exchange *exchange);
/* Has libmicrohttpd go on to the next request, after a reply that it did not send. */
void takeover_skip_reply(struct exchange *exchange);
void takeover_free(struct takeover *takeover);
