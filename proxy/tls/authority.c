#include "proxy/tls/authority.h"

#include "base/alloc.h"
#include "proxy/tls/x509.h"

#define USE_ANOTHER "use an authority that may sign for servers, or make one with \"copse ca init\""
#define LEAST_RSA_BITS 2048

/* Frees the datum. */
static void take_datum(struct buf *out, gnutls_datum_t datum)
{
    buf_add(out, datum.data, datum.size);
    gnutls_free(datum.data);
}

static bool cannot_read(int code, struct error *err)
{
    return error_set(err, "cannot read a certificate in it (%s); it must be in PEM form",
                     gnutls_strerror(code));
}

/* One that names no purpose serves all. */
static bool serves_tls(gnutls_x509_crt_t certificate)
{
    for (unsigned i = 0;; i++) {
        char oid[128];
        size_t size = sizeof oid;

        if (gnutls_x509_crt_get_key_purpose_oid(certificate, i, oid, &size, NULL) < 0)
            return i == 0;
        if (strcmp(oid, GNUTLS_KP_TLS_WWW_SERVER) == 0 || strcmp(oid, GNUTLS_KP_ANY) == 0)
            return true;
    }
}

static bool check_may_sign(gnutls_x509_crt_t certificate, size_t number, struct error *err)
{
    unsigned usage;

    if (gnutls_x509_crt_get_ca_status(certificate, NULL) <= 0)
        return error_set(err, "certificate %zu is not an authority's (CA:TRUE); " USE_ANOTHER,
                         number);
    if (gnutls_x509_crt_get_key_usage(certificate, &usage, NULL) >= 0 &&
        (usage & GNUTLS_KEY_KEY_CERT_SIGN) == 0)
        return error_set(err, "certificate %zu may not sign others (keyCertSign); " USE_ANOTHER,
                         number);
    return serves_tls(certificate) ||
           error_set(err, "certificate %zu is not for TLS servers (serverAuth); " USE_ANOTHER,
                     number);
}

static int read_constraints(struct authority_link *link)
{
    int code = gnutls_x509_name_constraints_init(&link->constraints);

    if (code >= 0)
        code = gnutls_x509_crt_get_name_constraints(link->certificate, link->constraints, 0, NULL);
    if (code != GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE)
        return code;
    gnutls_x509_name_constraints_deinit(link->constraints);
    link->constraints = NULL;
    return 0;
}

static bool study_link(struct authority *authority, size_t index, struct error *err)
{
    struct authority_link *link = &authority->chain[index];
    gnutls_x509_crt_t certificate = link->certificate;
    int64_t starts_ms = gnutls_x509_crt_get_activation_time(certificate) * SECOND_MS;
    int64_t expires_ms = gnutls_x509_crt_get_expiration_time(certificate) * SECOND_MS;
    gnutls_datum_t der;

    if (!check_may_sign(certificate, index + 1, err))
        return false;
    if (index > 0 && !gnutls_x509_crt_check_issuer(link[-1].certificate, certificate))
        return error_set(err,
                         "certificate %zu did not issue the one before it; put the one that signs "
                         "first, and each issuer after what it issued",
                         index + 1);

    int code = read_constraints(link);

    if (code >= 0)
        code = gnutls_x509_crt_export2(certificate, GNUTLS_X509_FMT_DER, &der);
    if (code < 0)
        return cannot_read(code, err);
    take_datum(&link->der, der);
    link->is_root = gnutls_x509_crt_check_issuer(certificate, certificate) != 0;
    authority->starts_ms = MAX(authority->starts_ms, starts_ms);
    authority->expires_ms = MIN(authority->expires_ms, expires_ms);
    return true;
}

static bool describe(struct authority *authority, struct error *err)
{
    gnutls_x509_crt_t last = authority->chain[authority->chain_length - 1].certificate;
    uint8_t digest[32];
    size_t size = sizeof digest;
    gnutls_datum_t text;
    int code = gnutls_x509_crt_get_fingerprint(last, GNUTLS_DIG_SHA256, digest, &size);

    if (code >= 0)
        code = gnutls_x509_crt_export2(last, GNUTLS_X509_FMT_PEM, &text);
    if (code < 0)
        return cannot_read(code, err);
    take_datum(&authority->pem, text);
    if (gnutls_x509_crt_get_dn3(last, &text, 0) >= 0)
        take_datum(&authority->subject, text);
    for (size_t i = 0; i < size; i++)
        buf_printf(&authority->fingerprint, "%s%02X", i > 0 ? ":" : "", digest[i]);
    return true;
}

static bool read_chain(struct authority *authority, struct str pem, struct error *err)
{
    gnutls_x509_crt_t certificates[AUTHORITY_LONGEST_CHAIN];
    gnutls_datum_t text = x509_datum(pem);
    unsigned count = COUNT_OF(certificates);
    int code = pem.len == 0
                   ? GNUTLS_E_NO_CERTIFICATE_FOUND
                   : gnutls_x509_crt_list_import(certificates, &count, &text, GNUTLS_X509_FMT_PEM,
                                                 GNUTLS_X509_CRT_LIST_IMPORT_FAIL_IF_EXCEED);

    if (code == GNUTLS_E_SHORT_MEMORY_BUFFER)
        return error_set(err, "it has more than %d certificates; keep the signer and its issuers",
                         AUTHORITY_LONGEST_CHAIN);
    if (code <= 0)
        return cannot_read(code < 0 ? code : GNUTLS_E_NO_CERTIFICATE_FOUND, err);
    authority->chain_length = count;
    for (size_t i = 0; i < count; i++)
        authority->chain[i].certificate = certificates[i];
    for (size_t i = 0; i < count; i++) {
        if (!study_link(authority, i, err))
            return false;
    }
    return true;
}

struct authority *authority_read(struct str pem, struct error *err)
{
    struct authority *authority = xcalloc(1, sizeof *authority);

    authority->expires_ms = INT64_MAX;
    atomic_init(&authority->references, 1);
    if (read_chain(authority, pem, err) && describe(authority, err))
        return authority;
    authority_release(authority);
    return NULL;
}

static bool key_matches(const struct authority *authority)
{
    gnutls_x509_crt_t signer = authority->chain[0].certificate;
    gnutls_pubkey_t public_key = NULL;
    uint8_t ids[2][32];
    size_t sizes[2] = {sizeof ids[0], sizeof ids[1]};
    bool matches =
        gnutls_pubkey_init(&public_key) >= 0 &&
        gnutls_pubkey_import_privkey(public_key, authority->key, 0, 0) >= 0 &&
        gnutls_pubkey_get_key_id(public_key, GNUTLS_KEYID_USE_SHA256, ids[0], &sizes[0]) >= 0 &&
        gnutls_x509_crt_get_key_id(signer, GNUTLS_KEYID_USE_SHA256, ids[1], &sizes[1]) >= 0 &&
        memcmp(ids[0], ids[1], sizeof ids[0]) == 0;

    gnutls_pubkey_deinit(public_key);
    return matches;
}

bool authority_set_key(struct authority *authority, struct str pem, struct error *err)
{
    gnutls_datum_t text = x509_datum(pem);
    unsigned bits = 0;
    int code = pem.len == 0 ? GNUTLS_E_BASE64_DECODING_ERROR : gnutls_privkey_init(&authority->key);

    if (code >= 0)
        code = gnutls_privkey_import_x509_raw(authority->key, &text, GNUTLS_X509_FMT_PEM, NULL, 0);
    if (code < 0)
        return error_set(err, "cannot read a key in it; it must be in PEM form, with no password");
    if (!key_matches(authority))
        return error_set(err,
                         "it is not the key of the first certificate in " AUTHORITY_CERTIFICATE_FILE
                         "; copy the two files together");
    if (gnutls_privkey_get_pk_algorithm(authority->key, &bits) == GNUTLS_PK_RSA &&
        bits < LEAST_RSA_BITS)
        return error_set(err, "clients refuse an RSA key of %u bits; use %d or more", bits,
                         LEAST_RSA_BITS);
    return true;
}

bool authority_is_valid_at(const struct authority *authority, int64_t now_ms, struct error *err)
{
    if (now_ms < authority->starts_ms)
        return error_set(err, "the authority is not valid before %s; check this machine's clock",
                         x509_format_date(authority->starts_ms).text);
    return now_ms < authority->expires_ms ||
           error_set(err, "the authority expired at %s; make a new one with \"copse ca init\"",
                     x509_format_date(authority->expires_ms).text);
}

bool authority_has_same_chain(const struct authority *one, const struct authority *other)
{
    for (size_t i = 0; i < AUTHORITY_LONGEST_CHAIN; i++) {
        if (!str_equal(buf_str(&one->chain[i].der), buf_str(&other->chain[i].der)))
            return false;
    }
    return true;
}

struct authority *authority_ref(struct authority *authority)
{
    if (authority != NULL)
        atomic_fetch_add(&authority->references, 1);
    return authority;
}

void authority_release(struct authority *authority)
{
    if (authority == NULL || atomic_fetch_sub(&authority->references, 1) > 1)
        return;
    for (size_t i = 0; i < authority->chain_length; i++) {
        struct authority_link *link = &authority->chain[i];

        if (link->constraints != NULL)
            gnutls_x509_name_constraints_deinit(link->constraints);
        gnutls_x509_crt_deinit(link->certificate);
        buf_free(&link->der);
    }
    if (authority->key != NULL)
        gnutls_privkey_deinit(authority->key);
    buf_free(&authority->pem);
    buf_free(&authority->subject);
    buf_free(&authority->fingerprint);
    free(authority);
}
