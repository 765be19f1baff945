/* proxy/front/internal.h - what the files of front/ share. Nobody else includes it. */
#pragma once

#include <microhttpd.h>
#include <stdatomic.h>

#include "base/loop.h"
#include "base/table.h"
#include "proxy/front/front.h"
#include "proxy/front/probe.h"

/* One of libmicrohttpd's daemons speaks either TLS or plain HTTP, so a front has two. */
struct engine {
    struct front *front;
    struct MHD_Daemon *daemon; /* NULL unless it is started. */
    struct watch *watch;
    struct task run;
    uint64_t clients_opened;
};

/* A socket whose bytes are thrown away. */
struct sink {
    bool is_open;
    int inlet;
    int outlet;
};

struct front {
    struct front_settings settings;
    uv_loop_t *loop;
    struct mailbox *mailbox;
    struct engine plain;
    struct engine tls;      /* Started when it is first needed. */
    struct list arrivals;   /* Sessions that it has been given, and has not begun. */
    bool has_strict_parser; /* From version 1.0. */
    struct timer *sweep;
    struct sink sink;
    struct listener **listeners;
    size_t listener_count;
    bool is_draining;
    bool is_closing;
    int64_t drain_began_ms;
    atomic_bool is_drained;

    /* Each client is in one of these. The first two are in the order of their deadlines. */
    struct list owing_a_head;
    struct list idle;
    struct list busy;

    struct list parked;  /* Idle sockets that are no clients for now, oldest first. */
    struct table waking; /* Those that are about to be again, by descriptor. */
    struct timer *more_parking;

    struct list lingering; /* Sockets that are being drained, oldest first. */
    size_t lingering_count;
    struct buf scratch; /* Not to be kept across a call. */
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
    bool must_close; /* For a reason of ours. */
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
    bool is_skipping;
    int real_socket; /* While it skips in the clear. */
    struct takeover *takeover;
    struct session *securing; /* Until it has the socket. */
    bool was_secured;
    struct loan *loan;
};

/* One connection. */
struct client {
    struct front *front;
    struct engine *engine;
    struct MHD_Connection *connection;
    struct session *session; /* NULL in the clear. */
    int fd;
    struct ip address;
    bool has_place; /* At the gate. */
    bool abandoned;
    bool has_asked;           /* Whether a request line has ever come. */
    bool was_heard_out;       /* Whether its last request was read to the end. */
    bool was_probed;          /* For having left, since it last moved between the lists. */
    bool was_offered_parking; /* Likewise. */
    uint64_t bytes_heard;     /* Of the heads and bodies of its requests, where that is known. */
    struct list link;
    int64_t deadline_ms;
    uint64_t progress; /* Of its socket, when it was last seen busy. */
    struct exchange exchange;
};

/* front.c */
bool front_start_tls(struct front *front);

/* engine.c */
bool engine_start(struct engine *engine, struct front *front, struct error *err);
/* Takes the socket. False if no client came of it; a client leaves the gate by itself. */
bool engine_add(struct engine *engine, int fd, const struct endpoint *from);
/* Both do nothing unless it is started. For the second, no connection may be suspended. */
void engine_run(struct engine *engine);
void engine_stop(struct engine *engine);
void client_leave_gate(struct client *client);
/* Makes libmicrohttpd close the connection as soon as it can. */
void client_abandon(struct client *client);

/* transport.c */
/* As send(). After EAGAIN, offer the same bytes again, perhaps with more behind them. */
ssize_t client_send(struct client *client, struct str bytes, int flags);
/* Under TLS, tells the client that nothing was cut off. -1, with errno, if that did not go out. */
int client_say_goodbye(struct client *client);
/* Under TLS, has the next head leave together with the body, which must follow at once. */
void client_hold_head(struct client *client);

/* loan.c */
/* Accepts NULL. */
void loan_recall(struct loan *loan);

/* closing.c */
/* Lets the other end finish sending. The caller still closes its descriptor. */
void linger_on(struct front *front, int fd);
void stop_all_lingering(struct front *front);
/* Just before libmicrohttpd closes the socket. */
void client_take_leave(struct client *client);

/* parking.c */
void park_idle_clients(struct front *front);
/* For a new client, which may be a parked socket that has woken. */
void client_recall_parking(struct client *client);
/* Closes those that have been idle since then or longer, unless a request is waiting. */
void dismiss_parked_clients(struct front *front, int64_t idle_since_ms);
/* Once the engines have stopped. */
void end_parking(struct front *front);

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
/* Whether the connection closes after its reply. */
bool exchange_is_last(const struct exchange *exchange);
void exchange_suspend(struct exchange *exchange);
void exchange_resume(struct exchange *exchange);

/* head.c */
/* After the target has been copied, and before the fields are read. */
void spare_pool(struct MHD_Connection *connection, const char *target);
bool read_request_head(struct exchange *exchange, const char *method, const char *version,
                       struct failure *failure);

/* queued_reply.c */
/* False if it is one for raw_reply.c. */
bool try_to_queue_reply(struct exchange *exchange, enum MHD_Result *result);
bool reply_sends_content(const struct exchange *exchange);
/* As content_file(), if sendfile() can be used. */
int reply_file(const struct exchange *exchange, uint64_t *offset);
/* Whether its bytes can go to the socket by reference. */
bool reply_can_be_spliced(const struct exchange *exchange);
bool reply_ends_at_close(const struct exchange *exchange);
/* Makes an unfinished reply look so to a client that reads until the connection closes. */
void reveal_cut_off(const struct exchange *exchange);

/* raw_reply.c: replies that libmicrohttpd cannot send. */
void raw_reply_start(struct exchange *exchange);
void raw_reply_continue(struct raw_reply *raw);
bool raw_reply_is_sent(const struct raw_reply *raw);
bool raw_reply_awaits_socket(const struct raw_reply *raw);
bool raw_reply_closes(const struct raw_reply *raw);
void raw_reply_free(struct raw_reply *raw);
/* For a socket that no request has reached. */
void send_refusal(const struct front *front, int fd, const struct failure *failure);
/* For a client that has no reply under way. */
void client_refuse(struct client *client, const struct failure *failure);

/* skipping.c */
bool sink_open(struct sink *sink, struct error *err);
void sink_close(struct sink *sink);
enum MHD_Result skip_reply(struct exchange *exchange);
/* Harmless if it is not skipping. */
void end_skipping(struct exchange *exchange);

/* takeover.c */
enum MHD_Result takeover_advance(struct exchange *exchange);
void takeover_free(struct takeover *takeover);
/* Ends an idle client and returns its socket, which stays open. Or -1, with nothing changed. */
int client_surrender_socket(struct client *client);
