/* TLS under libcurl. Left to verify, it would parse every root anew for each connection, on the
 * loop. So it only shakes hands, and we judge the certificate before it may send a request. */
#include "base/hash.h"
#include "proxy/fetch/internal.h"
#include "proxy/fetch/unreachable.h"
#include "proxy/http/proxy_refusal.h"

/* libcurl would block the loop for as long as the origin drew a second handshake out. */
static int refuse_to_renegotiate(gnutls_session_t session, unsigned type, unsigned when,
                                 unsigned incoming, const gnutls_datum_t *message)
{
    (void)session;
    (void)type;
    (void)when;
    (void)incoming;
    (void)message;
    return GNUTLS_E_UNEXPECTED_HANDSHAKE_PACKET;
}

/* What a session bears once it is verified for this host. It is kept in the pointer for a server's
 * session cache, which a client has no use for, and so it ends with the connection. */
static void *seal_for_host(const struct transfer *transfer)
{
    uintptr_t hash =
        XXH3_64bits_withSeed(transfer->host.data, transfer->host.len, transfer->fetcher->salt);

    return (void *)(hash | 1); /* NOLINT(performance-no-int-to-ptr): it is only compared. */
}

gnutls_session_t transfer_tls_session(const struct transfer *transfer)
{
    const struct curl_tlssessioninfo *tls = NULL;

    if (curl_easy_getinfo(transfer->easy, CURLINFO_TLS_SSL_PTR, &tls) != CURLE_OK ||
        tls->backend != CURLSSLBACKEND_GNUTLS)
        return NULL;
    return tls->internals;
}

bool transfer_verify_origin(struct transfer *transfer)
{
    gnutls_session_t session = transfer_tls_session(transfer);
    struct str host = buf_str(&transfer->host);

    if (session == NULL) {
        explain_failed_handshake(&transfer->failure, host);
        return false;
    }

    void *seal = seal_for_host(transfer);

    if (gnutls_db_get_ptr(session) == seal)
        return true;
    if (!roots_verify(transfer->fetcher->roots, session, host, &transfer->failure))
        return false;
    gnutls_db_set_ptr(session, seal);
    gnutls_handshake_set_hook_function(session, GNUTLS_HANDSHAKE_CLIENT_HELLO, GNUTLS_HOOK_PRE,
                                       refuse_to_renegotiate);
    return true;
}

/* Of the proxy's answer to CONNECT, or 0. */
static unsigned tunnel_status(const struct transfer *transfer)
{
    long status = 0;

    (void)curl_easy_getinfo(transfer->easy, CURLINFO_HTTP_CONNECTCODE, &status);
    return (unsigned)status;
}

/* The stage does not tell if libcurl has connected anew, as a pooled connection was dead. */
bool transfer_is_unsecured(const struct transfer *transfer, CURLcode code)
{
    return transfer->now.stage == STAGE_CONNECTING || code == CURLE_SSL_CONNECT_ERROR ||
           tunnel_status(transfer) >= 300;
}

/* False if the proxy has answered otherwise, or not at all. */
static bool has_tunnel(struct transfer *transfer)
{
    struct proxy_answer answer = {.proxy = way_title(&transfer->way),
                                  .was_given_login = transfer->now.gave_login,
                                  .status = tunnel_status(transfer)};

    if (answer.status == 0) {
        explain_cut_off(&transfer->failure, answer.proxy);
        return false;
    }
    return proxy_answer_opens_tunnel(&answer, buf_str(&transfer->authority), &transfer->failure);
}

void transfer_explain_unsecured(struct transfer *transfer)
{
    if (!transfer_is_by_proxy(transfer) || has_tunnel(transfer))
        explain_failed_handshake(&transfer->failure, buf_str(&transfer->authority));
}
