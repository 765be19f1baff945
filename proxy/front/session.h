/* proxy/front/session.h - the TLS of one client's connection. Only for the files of front/. */
#pragma once

#include "proxy/front/secure.h"

#define RECORD_NUMBER_SIZE 8

/* How far the connection has come, in order. */
enum stage {
    STAGE_SILENT,
    STAGE_NOT_TLS,
    STAGE_HELLO,
    STAGE_ANSWERED,
    STAGE_FINISHED,
    STAGE_IN_USE,
};

/* What becomes of the records that GnuTLS writes. */
enum output {
    OUTPUT_SEND,
    OUTPUT_HOLD_ONE,
    OUTPUT_DISCARD,
};

struct session {
    struct channel *channel;
    struct buf greeting;
    struct list link; /* In the front's arrivals, until it has a client. */
    int fd;
    struct client *client;
    gnutls_session_t tls; /* libmicrohttpd's. NULL once it may have been freed. */

    enum stage stage;
    int64_t began_ms;
    bool is_overdue;
    bool has_said_goodbye;
    bool may_be_corked;  /* libmicrohttpd leaves it so, and what we send would wait 200 ms. */
    struct watch *watch; /* During the handshake. */

    struct buf unread;
    size_t unread_at;
    enum output output;
    struct buf held;
    unsigned discarded;
    unsigned char record_number[RECORD_NUMBER_SIZE]; /* Of the first that was discarded. */
};

/* session.c */
/* Gives a new client of the TLS engine the session that waits for it. */
void session_begin(struct client *client);
/* Keeps libmicrohttpd away until more has arrived. */
void session_await_handshake(struct session *session);
void session_note_request(struct session *session);
/* Once libmicrohttpd has let go of the client, whose socket is still open. */
void session_conclude(struct session *session);
/* Closes its channel. Accepts NULL. */
void session_free(struct session *session);

/* transport.c */
void transport_attach(struct session *session);
/* Around a reply of one record that the client must not get. */
void session_begin_discarding(struct session *session);
void session_end_discarding(struct session *session);
/* Turns a result of GnuTLS into one like that of send(), with errno. */
ssize_t as_socket_result(ssize_t result);
