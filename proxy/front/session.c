/* Moves a client's socket from the plain engine to the one for TLS, and follows its handshake. */
#include "proxy/front/session.h"

#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/front/internal.h"

/* Some clients finish the handshake before they judge the certificate, and then leave at once. A
 * browser that connected in advance, and found no use for it, stays longer. */
#define LEAVES_AT_ONCE_MS (2 * SECOND_MS)

static void on_socket(void *context, int fd, struct str early)
{
    struct exchange *exchange = context;
    struct client *client = exchange->client;
    struct front *front = client->front;
    struct session *session = exchange->securing;
    struct str greeting = buf_str(&session->greeting);

    if (send(fd, greeting.ptr, greeting.len, MSG_NOSIGNAL) != (ssize_t)greeting.len ||
        !front_start_tls(front)) {
        close(fd);
        return;
    }
    exchange->securing = NULL;
    exchange->was_secured = true;
    client->has_place = false;
    session->fd = fd;
    buf_free(&session->greeting);
    buf_add_str(&session->unread, early);
    list_append(&front->arrivals, &session->link);
    if (engine_add(&front->tls, fd, &(struct endpoint){.ip = client->address}))
        return;
    client->has_place = true;
    session_free(session);
}

void exchange_secure(struct exchange *exchange, struct str greeting, struct channel *channel)
{
    struct session *session = xcalloc(1, sizeof *session);

    session->channel = channel;
    list_init(&session->link);
    buf_add_str(&session->greeting, greeting);
    exchange->securing = session;
    exchange_take_socket(exchange, on_socket, exchange);
}

struct channel *exchange_channel(const struct exchange *exchange)
{
    return exchange->client->session != NULL ? exchange->client->session->channel : NULL;
}

static void stop_watching(struct session *session)
{
    watch_close(session->watch);
    session->watch = NULL;
}

/* GnuTLS reports a change of keys as EAGAIN, so libmicrohttpd takes the socket for empty and would
 * leave what follows unread. A resume makes it look again. */
static int on_key_update(gnutls_session_t tls, unsigned type, unsigned when, unsigned is_incoming,
                         const gnutls_datum_t *message)
{
    struct session *session = gnutls_transport_get_ptr(tls);
    struct exchange *exchange = &session->client->exchange;

    (void)type;
    (void)when;
    (void)message;
    if (is_incoming && exchange->loan == NULL && !session->client->front->is_closing) {
        exchange_suspend(exchange);
        exchange_resume(exchange);
    }
    return GNUTLS_E_SUCCESS;
}

static int on_client_finished(gnutls_session_t tls, unsigned type, unsigned when,
                              unsigned is_incoming, const gnutls_datum_t *message)
{
    struct session *session = gnutls_transport_get_ptr(tls);

    (void)type;
    (void)when;
    (void)message;
    if (is_incoming) {
        session->stage = STAGE_FINISHED;
        stop_watching(session);
        gnutls_handshake_set_hook_function(tls, GNUTLS_HANDSHAKE_KEY_UPDATE, GNUTLS_HOOK_POST,
                                           on_key_update);
    }
    return GNUTLS_E_SUCCESS;
}

/* From version 1.0 a connection starts some time after it was added. */
static struct session *take_arrival(struct front *front, int fd)
{
    LIST_EACH (link, &front->arrivals) {
        struct session *session = CONTAINER_OF(link, struct session, link);

        if (session->fd == fd) {
            list_remove(link);
            return session;
        }
    }
    abort(); /* Only on_socket() adds to that engine. */
}

void session_begin(struct client *client)
{
    struct session *session = take_arrival(client->front, client->fd);
    gnutls_datum_t protocols[] = {{(unsigned char *)"http/1.1", strlen("http/1.1")}};

    client->session = session;
    session->client = client;
    session->began_ms = (int64_t)uv_now(client->front->loop);
    session->tls = MHD_get_connection_info(client->connection, MHD_CONNECTION_INFO_GNUTLS_SESSION)
                       ->tls_session;
    transport_attach(session);
    gnutls_credentials_clear(session->tls);
    gnutls_handshake_set_timeout(session->tls, 0); /* deadlines.c sees to that. */
    gnutls_handshake_set_hook_function(session->tls, GNUTLS_HANDSHAKE_FINISHED, GNUTLS_HOOK_POST,
                                       on_client_finished);
    if (gnutls_alpn_set_protocols(session->tls, protocols, COUNT_OF(protocols), 0) < 0 ||
        !session->channel->prepare(session->channel, session->tls))
        client_abandon(client);
}

static void on_readable(void *context, int events)
{
    struct session *session = context;

    (void)events;
    watch_set(session->watch, 0);
    exchange_resume(&session->client->exchange);
}

/* During a handshake libmicrohttpd never learns that the socket is empty, and would spin. */
void session_await_handshake(struct session *session)
{
    struct client *client = session->client;

    if (client->front->is_closing)
        return;
    if (session->watch == NULL)
        session->watch = watch_open(client->front->loop, session->fd, on_readable, session);
    if (session->watch != NULL) /* Else its deadline ends it. */
        watch_set(session->watch, UV_READABLE);
    exchange_suspend(&client->exchange);
}

static void report(struct session *session, enum handshake_result result)
{
    if (session->channel->shaken != NULL)
        session->channel->shaken(session->channel, result, session->tls);
}

void session_note_request(struct session *session)
{
    session->may_be_corked = true;
    if (session->stage == STAGE_IN_USE)
        return;
    session->stage = STAGE_IN_USE;
    report(session, HANDSHAKE_DONE);
}

static enum handshake_result judge_unused(const struct session *session)
{
    const struct front *front = session->client->front;
    int64_t lasted_ms = (int64_t)uv_now(front->loop) - session->began_ms;

    if (session->stage == STAGE_SILENT || front->is_draining)
        return HANDSHAKE_UNTRIED;
    if (session->stage == STAGE_NOT_TLS)
        return HANDSHAKE_NOT_TLS;
    if (session->stage == STAGE_FINISHED)
        return lasted_ms < LEAVES_AT_ONCE_MS && !session->is_overdue ? HANDSHAKE_BROKEN_OFF
                                                                     : HANDSHAKE_UNTRIED;
    if (session->is_overdue)
        return HANDSHAKE_TOO_SLOW;
    return session->stage == STAGE_HELLO ? HANDSHAKE_NO_AGREEMENT : HANDSHAKE_BROKEN_OFF;
}

/* libmicrohttpd closes without a word. */
static void explain(const struct session *session, enum handshake_result result)
{
    /* A record with the fatal alert handshake_failure (RFC 8446, 6). */
    static const unsigned char alert[] = {21, 3, 3, 0, 2, 2, 40};
    struct failure failure;

    if (result == HANDSHAKE_NO_AGREEMENT)
        (void)send(session->fd, alert, sizeof alert, MSG_NOSIGNAL);
    if (result == HANDSHAKE_NOT_TLS) {
        (void)fail_with(&failure, FAULT_BAD_REQUEST,
                        "only TLS can follow a CONNECT to this host (https.inspect)");
        send_refusal(session->client->front, session->fd, &failure);
    }
}

void session_conclude(struct session *session)
{
    session->tls = NULL;
    stop_watching(session);
    if (session->stage == STAGE_IN_USE)
        return;

    enum handshake_result result = judge_unused(session);

    explain(session, result);
    report(session, result);
}

void session_free(struct session *session)
{
    if (session == NULL)
        return;
    list_remove(&session->link);
    session->channel->closed(session->channel);
    buf_free(&session->greeting);
    buf_free(&session->unread);
    buf_free(&session->held);
    free(session);
}
