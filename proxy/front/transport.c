/* What lies between GnuTLS and a client's socket, and the one way for us to write to a client. */
#include <errno.h>
#include <netinet/tcp.h>
#include <sys/uio.h>

#include "proxy/front/internal.h"
#include "proxy/front/session.h"

/* GnuTLS reads a record's header apart from its body. Most requests fit in this. */
#define READ_AHEAD (4 * KIB)
#define MOST_RECORDS_AT_ONCE 16
#define RECORD_OF_HANDSHAKE 22

static ssize_t take_unread(struct session *session, void *out, size_t max)
{
    struct str unread = str_first(str_skip(buf_str(&session->unread), session->unread_at), max);

    memcpy(out, unread.ptr, unread.len);
    session->unread_at += unread.len;
    if (session->unread_at == session->unread.len) {
        buf_free(&session->unread);
        session->unread_at = 0;
    }
    return (ssize_t)unread.len;
}

static ssize_t receive(struct session *session, void *out, size_t max)
{
    char block[READ_AHEAD];

    if (session->unread.len > 0)
        return take_unread(session, out, max);
    if (max >= sizeof block)
        return recv(session->fd, out, max, 0);

    ssize_t count = recv(session->fd, block, sizeof block, 0);

    if (count <= 0)
        return count;
    buf_add(&session->unread, block, (size_t)count);
    return take_unread(session, out, max);
}

static ssize_t pull(gnutls_transport_ptr_t context, void *out, size_t max)
{
    struct session *session = context;
    ssize_t count = receive(session, out, max);

    if (count > 0 && session->stage == STAGE_SILENT)
        session->stage = *(char *)out == RECORD_OF_HANDSHAKE ? STAGE_HELLO : STAGE_NOT_TLS;
    if (session->stage == STAGE_NOT_TLS)
        return 0;
    if (count < 0 && errno == EAGAIN && session->stage < STAGE_FINISHED) {
        session_await_handshake(session);
        errno = EAGAIN;
    }
    return count;
}

/* Sends what was held back in the same call. Returns how much of the records went out. */
static ssize_t send_records(struct session *session, const giovec_t *records, size_t count)
{
    struct iovec parts[1 + MOST_RECORDS_AT_ONCE] = {{session->held.data, session->held.len}};
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = 1 + MIN(count, MOST_RECORDS_AT_ONCE)};
    size_t held = session->held.len;

    memcpy(parts + 1, records, (message.msg_iovlen - 1) * sizeof *records);

    ssize_t sent = sendmsg(session->fd, &message, MSG_NOSIGNAL);

    if (sent < 0)
        return sent;
    if ((size_t)sent > held) {
        buf_free(&session->held);
        return sent - (ssize_t)held;
    }
    buf_drop_front(&session->held, (size_t)sent);
    errno = EAGAIN;
    return -1;
}

static ssize_t push(gnutls_transport_ptr_t context, const giovec_t *records, int count)
{
    struct session *session = context;
    size_t size = 0;

    if (session->stage == STAGE_HELLO)
        session->stage = STAGE_ANSWERED;
    if (session->output == OUTPUT_SEND)
        return send_records(session, records, (size_t)count);
    for (int i = 0; i < count; i++) {
        if (session->output == OUTPUT_HOLD_ONE)
            buf_add(&session->held, records[i].iov_base, records[i].iov_len);
        size += records[i].iov_len;
    }
    if (session->output == OUTPUT_HOLD_ONE)
        session->output = OUTPUT_SEND;
    else
        session->discarded++;
    return (ssize_t)size;
}

void transport_attach(struct session *session)
{
    gnutls_transport_set_ptr(session->tls, session);
    gnutls_transport_set_pull_function(session->tls, pull);
    gnutls_transport_set_vec_push_function(session->tls, push);
}

void client_hold_head(struct client *client)
{
    if (client->session != NULL)
        client->session->output = OUTPUT_HOLD_ONE;
}

void session_begin_discarding(struct session *session)
{
    (void)gnutls_record_get_state(session->tls, false, NULL, NULL, NULL, session->record_number);
    session->output = OUTPUT_DISCARD;
    session->discarded = 0;
}

/* The client never saw that record, so the next one takes its number. A second record would have
 * been a change of keys, which cannot be taken back. */
void session_end_discarding(struct session *session)
{
    session->output = OUTPUT_SEND;
    if (session->tls == NULL || session->discarded > 1 ||
        gnutls_record_set_state(session->tls, false, session->record_number) != GNUTLS_E_SUCCESS)
        (void)shutdown(session->fd, SHUT_RDWR);
}

ssize_t as_socket_result(ssize_t result)
{
    if (result >= 0)
        return result;
    errno = result == GNUTLS_E_AGAIN || result == GNUTLS_E_INTERRUPTED ? EAGAIN : ECONNRESET;
    return -1;
}

static bool is_open(const struct session *session)
{
    return session->tls != NULL && session->stage >= STAGE_FINISHED && !session->has_said_goodbye;
}

ssize_t client_send(struct client *client, struct str bytes, int flags)
{
    struct session *session = client->session;

    if (session == NULL)
        return send(client->fd, bytes.ptr, bytes.len, MSG_NOSIGNAL | flags);
    if (!is_open(session))
        return as_socket_result(GNUTLS_E_INVALID_SESSION);
    if (session->may_be_corked)
        (void)setsockopt(client->fd, IPPROTO_TCP, TCP_CORK, &(int){0}, sizeof(int));
    session->may_be_corked = false;
    return as_socket_result(gnutls_record_send(session->tls, bytes.ptr, bytes.len));
}

int client_say_goodbye(struct client *client)
{
    struct session *session = client->session;

    if (session == NULL || !is_open(session))
        return 0;

    int result = gnutls_bye(session->tls, GNUTLS_SHUT_WR);

    session->has_said_goodbye = result != GNUTLS_E_AGAIN;
    return (int)as_socket_result(result);
}
