#include "proxy/inspection.h"

#include <gnutls/crypto.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "proxy/login/users.h"
#include "proxy/settings.h"

#define TICKET_KEY_SIZE 64 /* What GnuTLS takes, and what SHA-512 gives. */
#define LONGEST_SERVER_NAME 256
#define COMPLAINT_PERIOD_MS (60 * SECOND_MS)

static const char *const complaints[] = {
    [HANDSHAKE_NOT_TLS] = "sent something other than TLS; take the host out of https.inspect if "
                          "it serves other protocols",
    [HANDSHAKE_NO_AGREEMENT] = "offered no TLS that we accept; it needs TLS 1.2 or 1.3 with ECDSA",
    [HANDSHAKE_BROKEN_OFF] = "left on seeing our certificate; have it trust ca.pem of "
                             "https.ca_dir, or take the host out of https.inspect if the client "
                             "pins certificates",
    [HANDSHAKE_TOO_SLOW] = "did not finish its handshake in time (timeouts.head)",
};

struct inspector {
    gnutls_certificate_credentials_t credentials;
    unsigned char ticket_secret[TICKET_KEY_SIZE];
    _Atomic int64_t next_complaint_ms[COUNT_OF(complaints)];
};

static int show_leaf(gnutls_session_t session, const gnutls_datum_t *issuers, int issuer_count,
                     const gnutls_pk_algorithm_t *algorithms, int algorithm_count,
                     gnutls_pcert_st **chain, unsigned *chain_length, gnutls_privkey_t *key)
{
    const struct leaf *leaf = gnutls_db_get_ptr(session);

    (void)issuers;
    (void)issuer_count;
    (void)algorithms;
    (void)algorithm_count;
    *chain = leaf->chain;
    *chain_length = leaf->chain_length;
    *key = leaf->key;
    return GNUTLS_E_SUCCESS;
}

struct inspector *inspector_open(void)
{
    struct inspector *inspector = xcalloc(1, sizeof *inspector);

    if (gnutls_certificate_allocate_credentials(&inspector->credentials) < 0 ||
        gnutls_rnd(GNUTLS_RND_KEY, inspector->ticket_secret, TICKET_KEY_SIZE) < 0) {
        log_error("GnuTLS has no memory or no randomness");
        abort();
    }
    gnutls_certificate_set_retrieve_function2(inspector->credentials, show_leaf);
    return inspector;
}

void inspector_close(struct inspector *inspector)
{
    if (inspector == NULL)
        return;
    gnutls_certificate_free_credentials(inspector->credentials);
    free(inspector);
}

/* The key follows from the certificate. So a ticket is good at every worker, but for no other host,
 * and not once the authority has been replaced. */
static bool enable_tickets(const struct inspector *inspector, const struct leaf *leaf,
                           gnutls_session_t session)
{
    const gnutls_datum_t *certificate = &leaf->chain[0].cert;
    unsigned char key[TICKET_KEY_SIZE];

    return gnutls_hmac_fast(GNUTLS_MAC_SHA512, inspector->ticket_secret, TICKET_KEY_SIZE,
                            certificate->data, certificate->size, key) >= 0 &&
           gnutls_session_ticket_enable_server(session, &(gnutls_datum_t){key, sizeof key}) >= 0;
}

static bool prepare(struct channel *channel, gnutls_session_t session)
{
    const struct inspection *inspection = CONTAINER_OF(channel, struct inspection, channel);
    const struct inspector *inspector = inspection->worker->commons->inspector;

    gnutls_db_set_ptr(session, inspection->leaf); /* The usual pointer is libmicrohttpd's. */
    return gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, inspector->credentials) >= 0 &&
           enable_tickets(inspector, inspection->leaf, session);
}

static void note_server_name(struct inspection *inspection, gnutls_session_t session)
{
    char name[LONGEST_SERVER_NAME + 1];
    size_t length = sizeof name;
    unsigned type;

    if (gnutls_server_name_get(session, name, &length, &type, 0) >= 0 &&
        !str_equal_nocase(host_without_final_dot((struct str){name, length}),
                          host_without_final_dot(inspection->connect->url.host)))
        buf_add(&inspection->other_name, name, length);
}

static void complain(const struct inspection *inspection, enum handshake_result result)
{
    _Atomic int64_t *next_ms = &inspection->worker->commons->inspector->next_complaint_ms[result];
    int64_t now_ms = clock_steady_ms();
    int64_t due_ms = *next_ms;

    if (now_ms >= due_ms &&
        atomic_compare_exchange_strong(next_ms, &due_ms, now_ms + COMPLAINT_PERIOD_MS))
        log_warning("client %s of %.*s %s", ip_format(&inspection->connect->client).text,
                    STR_ARG(inspection->connect->url.authority), complaints[result]);
}

static void on_shaken(struct channel *channel, enum handshake_result result,
                      gnutls_session_t session)
{
    struct inspection *inspection = CONTAINER_OF(channel, struct inspection, channel);
    struct worker *worker = inspection->worker;

    if (result == HANDSHAKE_DONE) {
        worker_count(worker, COUNT_HANDSHAKES, 1);
        worker_count(worker, COUNT_HANDSHAKES_RESUMED, gnutls_session_is_resumed(session) != 0);
        note_server_name(inspection, session);
    } else if (result != HANDSHAKE_UNTRIED) {
        worker_count(worker,
                     result == HANDSHAKE_BROKEN_OFF ? COUNT_HANDSHAKES_REJECTED
                                                    : COUNT_HANDSHAKES_FAILED,
                     1);
        complain(inspection, result);
    }
}

static void on_closed(struct channel *channel)
{
    struct inspection *inspection = CONTAINER_OF(channel, struct inspection, channel);

    inquiry_release(inspection->connect);
    users_free(inspection->users);
    leaf_release(inspection->leaf);
    buf_free(&inspection->other_name);
    free(inspection);
}

struct channel *inspection_open(struct worker *worker, struct inquiry *connect, struct users *users,
                                struct leaf *leaf)
{
    struct inspection *inspection = xmalloc(sizeof *inspection);

    *inspection = (struct inspection){
        .channel = {CHANNEL_INSPECTED, prepare, on_shaken, on_closed},
        .worker = worker,
        .connect = inquiry_ref(connect),
        .users = users_ref(users),
        .leaf = leaf,
    };
    return &inspection->channel;
}

static bool login_still_holds(struct inspection *inspection, struct users *users)
{
    if (users == NULL || users == inspection->users)
        return true;
    if (inspection->users == NULL)
        return false;

    struct str name = buf_str(&inspection->connect->user);
    const struct user *now = users_find(users, name);

    if (now == NULL || !user_has_hash_of(now, users_find(inspection->users, name)))
        return false;
    users_free(inspection->users);
    inspection->users = users_ref(users);
    return true;
}

bool inspection_still_holds(struct inspection *inspection, struct failure *failure)
{
    const struct commons *commons = inspection->worker->commons;
    const struct inquiry *connect = inspection->connect;

    if (!access_admits_client(&commons->rules, &connect->client, failure) ||
        !access_allows_connect_port(&commons->rules, connect->url.port, failure))
        return false;
    /* Not a 407, which a client would take for the origin's. */
    if (!login_still_holds(inspection, commons->settings->auth.users))
        return fail_with(failure, FAULT_DENIED,
                         "this connection's login is no longer valid; connect again");
    return https_inspects(&commons->settings->https, connect->url.host) ||
           fail_with(failure, FAULT_MISDIRECTED,
                     "%.*s is no longer inspected (https.inspect); connect again",
                     STR_ARG(connect->url.host));
}
