/* proxy/front/secure.h - turns a client's connection into one that speaks TLS, served by the same
 * front. Its loop's thread only. */
#pragma once

#include <gnutls/gnutls.h>

#include "proxy/front/exchange.h"

enum channel_kind {
    CHANNEL_INSPECTED, /* A client's CONNECT to a host of https.inspect. */
    CHANNEL_PEER,
};

enum handshake_result {
    HANDSHAKE_DONE,
    HANDSHAKE_UNTRIED, /* The client had no use for it, or we closed for reasons of our own. */
    HANDSHAKE_NOT_TLS,
    HANDSHAKE_NO_AGREEMENT, /* We could not accept its hello. */
    HANDSHAKE_BROKEN_OFF,   /* After our answer; mostly for not trusting the certificate. */
    HANDSHAKE_TOO_SLOW,
};

/* What the requests on one secured connection have in common. Its maker embeds it in a struct of
 * its own, which must live, with the credentials, until `closed` is called. */
struct channel {
    enum channel_kind kind;
    /* Gives the new session its credentials, and whatever else it needs: tickets, or a demand for
     * the client's certificate. Versions, ALPN, the transport and the handshake's hook are the
     * front's. False closes the connection. */
    bool (*prepare)(struct channel *channel, gnutls_session_t session);
    /* May be NULL. Called at most once: with HANDSHAKE_DONE and the session before the first
     * request, or else with no session when the connection closes. */
    void (*shaken)(struct channel *channel, enum handshake_result result, gnutls_session_t session);
    /* Called exactly once, after the last exchange has ended, even if TLS never began. */
    void (*closed)(struct channel *channel);
};

/* Instead of a reply, for a request without a body. Sends `greeting`, a whole response head which
 * it copies, in the clear, and then expects a handshake within the time that a head may take. The
 * exchange ends, as completed if the greeting went out. The connection keeps its place at the gate.
 * Not for an exchange that has a channel already. */
void exchange_secure(struct exchange *exchange, struct str greeting, struct channel *channel);

/* The channel that the request came through, or NULL if it came in the clear. */
struct channel *exchange_channel(const struct exchange *exchange);
