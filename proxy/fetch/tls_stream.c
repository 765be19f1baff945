#include "proxy/fetch/tls_stream.h"

#include <errno.h>

#include "base/alloc.h"
#include "proxy/fetch/internal.h"
#include "proxy/fetch/unreachable.h"
#include "proxy/http/url.h"

#define PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

struct tls_stream {
    const struct roots *roots;
    struct buf host;
    gnutls_certificate_credentials_t credentials; /* Empty, as the roots judge. */
    gnutls_session_t session;
    bool is_prepared;
    bool is_verified;
};

static bool name_server(struct tls_stream *stream)
{
    struct str name = buf_str(&stream->host);
    struct ip literal;

    name = host_without_final_dot(name);
    return ip_parse(name, &literal) || /* RFC 6066, 3. */
           gnutls_server_name_set(stream->session, GNUTLS_NAME_DNS, name.ptr, name.len) == 0;
}

static bool prepare(struct tls_stream *stream, int fd)
{
    unsigned flags = GNUTLS_CLIENT | GNUTLS_NONBLOCK | GNUTLS_NO_SIGNAL | GNUTLS_NO_TICKETS;

    if (gnutls_certificate_allocate_credentials(&stream->credentials) < 0)
        return false;
    if (gnutls_init(&stream->session, flags) < 0) {
        stream->session = NULL;
        return false;
    }
    gnutls_transport_set_int(stream->session, fd);
    gnutls_handshake_set_timeout(stream->session, 0); /* The owner has a timer. */
    return gnutls_priority_set_direct(stream->session, PRIORITIES, NULL) == 0 &&
           gnutls_credentials_set(stream->session, GNUTLS_CRD_CERTIFICATE, stream->credentials) ==
               0 &&
           name_server(stream);
}

struct tls_stream *tls_stream_open(const struct fetcher *fetcher, int fd, struct str host)
{
    struct tls_stream *stream = xcalloc(1, sizeof *stream);

    stream->roots = fetcher->roots;
    buf_add_lower(&stream->host, host);
    stream->is_prepared = prepare(stream, fd);
    return stream;
}

enum tls_progress tls_stream_set_up(struct tls_stream *stream, struct failure *failure)
{
    if (stream->is_verified)
        return TLS_VERIFIED;

    int result = stream->is_prepared ? gnutls_handshake(stream->session) : GNUTLS_E_INTERNAL_ERROR;

    if (result == GNUTLS_E_AGAIN)
        return gnutls_record_get_direction(stream->session) ? TLS_WANTS_TO_WRITE
                                                            : TLS_WANTS_TO_READ;
    /* After a warning there may be more to do at once, and a socket is writable at once. */
    if (result < 0 && !gnutls_error_is_fatal(result))
        return TLS_WANTS_TO_WRITE;
    if (result < 0)
        explain_failed_handshake(failure, buf_str(&stream->host));
    else
        stream->is_verified =
            roots_verify(stream->roots, stream->session, buf_str(&stream->host), failure);
    return stream->is_verified ? TLS_VERIFIED : TLS_FAILED;
}

/* A wish to renegotiate ends the stream. */
static ssize_t as_from_socket(ssize_t result)
{
    if (result >= 0)
        return result;
    errno =
        gnutls_error_is_fatal((int)result) || result == GNUTLS_E_REHANDSHAKE ? ECONNRESET : EAGAIN;
    return -1;
}

ssize_t tls_stream_send(struct tls_stream *stream, const void *bytes, size_t count)
{
    return as_from_socket(stream->is_verified ? gnutls_record_send(stream->session, bytes, count)
                                              : GNUTLS_E_INVALID_SESSION);
}

ssize_t tls_stream_receive(struct tls_stream *stream, void *out, size_t max)
{
    return as_from_socket(stream->is_verified ? gnutls_record_recv(stream->session, out, max)
                                              : GNUTLS_E_INVALID_SESSION);
}

int tls_stream_end_sending(struct tls_stream *stream)
{
    return (int)as_from_socket(stream->is_verified ? gnutls_bye(stream->session, GNUTLS_SHUT_WR)
                                                   : GNUTLS_E_INVALID_SESSION);
}

bool tls_stream_has_unread(const struct tls_stream *stream)
{
    return stream->is_verified && gnutls_record_check_pending(stream->session) > 0;
}

void tls_stream_close(struct tls_stream *stream)
{
    if (stream == NULL)
        return;
    if (stream->session != NULL)
        gnutls_deinit(stream->session);
    if (stream->credentials != NULL)
        gnutls_certificate_free_credentials(stream->credentials);
    buf_free(&stream->host);
    free(stream);
}
