/* proxy/fetch/tls_stream.h - TLS to a verified origin, over a connected socket that does not block.
 * Owned by its opener. One thread at a time. */
#pragma once

#include <sys/types.h>

#include "proxy/fetch/fetcher.h"
#include "proxy/http/failure.h"

struct tls_stream;

enum tls_progress {
    TLS_WANTS_TO_READ,
    TLS_WANTS_TO_WRITE,
    TLS_VERIFIED,
    TLS_FAILED
};

/* Trusts the roots that the fetcher does. Copies `host`, a name or an address without brackets.
 * The socket stays the caller's. Sends nothing yet. */
struct tls_stream *tls_stream_open(const struct fetcher *fetcher, int fd, struct str host);
/* Call it until it is verified or has failed. handshake_start() does that. */
enum tls_progress tls_stream_set_up(struct tls_stream *stream, struct failure *failure);

/* These three answer as send(), recv() and shutdown(SHUT_WR) do, with errno. */

/* After EAGAIN, offer the same bytes again, perhaps with more behind them. */
ssize_t tls_stream_send(struct tls_stream *stream, const void *bytes, size_t count);
/* An end without close_notify is ECONNRESET. */
ssize_t tls_stream_receive(struct tls_stream *stream, void *out, size_t max);
/* After EAGAIN, call it again once the socket is writable. */
int tls_stream_end_sending(struct tls_stream *stream);

/* Whether it holds bytes to receive, of which polling the socket would not tell. */
bool tls_stream_has_unread(const struct tls_stream *stream);
/* Accepts NULL. */
void tls_stream_close(struct tls_stream *stream);
