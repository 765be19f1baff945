#include "proxy/fetch/roots.h"

#include <gnutls/x509.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/macros.h"
#include "proxy/http/url.h"

#define LONGEST_CHAIN 16
/* RSA keys of 2048 bits, or as strong. */
#define VERIFY_FLAGS GNUTLS_PROFILE_TO_VFLAGS(GNUTLS_PROFILE_MEDIUM)

struct roots {
    gnutls_x509_trust_list_t list;
};

struct chain {
    gnutls_x509_crt_t certificates[LONGEST_CHAIN];
    unsigned count;
};

/* The first that applies is told. Nothing else that a certificate says counts without an issuer. */
static const struct {
    unsigned status;
    const char *words;
} flaws[] = {
    {GNUTLS_CERT_SIGNER_NOT_FOUND,
     "has an unknown issuer; if you trust that issuer, add its certificate to https.trust"},
    {GNUTLS_CERT_UNEXPECTED_OWNER, "has the wrong name: it was made for another host"},
    {GNUTLS_CERT_EXPIRED, "has expired, or that of its issuer has"},
    {GNUTLS_CERT_NOT_ACTIVATED, "is not yet valid; check this machine's clock"},
    {GNUTLS_CERT_PURPOSE_MISMATCH, "is not meant for a server"},
    {GNUTLS_CERT_INSECURE_ALGORITHM, "rests on a key or a signature that is too weak"},
    {GNUTLS_CERT_SIGNER_NOT_CA, "comes from an issuer that is no authority"},
    {GNUTLS_CERT_SIGNER_CONSTRAINTS_FAILURE, "is not one that its issuer may sign"},
    {GNUTLS_CERT_SIGNATURE_FAILURE, "has a false signature"},
};

static struct roots *open_empty(void)
{
    struct roots *roots = xcalloc(1, sizeof *roots);
    gnutls_x509_trust_list_t list;

    roots->list = allocated(gnutls_x509_trust_list_init(&list, 0) == 0 ? list : NULL);
    return roots;
}

/* Returns how many, or an error of GnuTLS. */
static int add_pem(struct roots *roots, struct str pem)
{
    gnutls_datum_t text = {(unsigned char *)pem.ptr, (unsigned)pem.len};

    if (pem.len == 0)
        return GNUTLS_E_NO_CERTIFICATE_FOUND;
    return gnutls_x509_trust_list_add_trust_mem(roots->list, &text, NULL, GNUTLS_X509_FMT_PEM, 0,
                                                0);
}

struct roots *roots_open(struct str extra_pem)
{
    struct roots *roots = open_empty();

    (void)gnutls_x509_trust_list_add_system_trust(roots->list, 0, 0);
    (void)add_pem(roots, extra_pem);
    return roots;
}

bool roots_check_pem(struct str pem, struct error *err)
{
    struct roots *trial = open_empty();
    int added = add_pem(trial, pem);

    roots_close(trial);
    return added > 0 ||
           error_set(err, "it holds %s; give one or more in PEM form (-----BEGIN CERTIFICATE-----)",
                     added == GNUTLS_E_NO_CERTIFICATE_FOUND ? "no certificate"
                                                            : "a damaged certificate");
}

void roots_close(struct roots *roots)
{
    if (roots == NULL)
        return;
    gnutls_x509_trust_list_deinit(roots->list, 1);
    free(roots);
}

static bool read_chain(gnutls_session_t session, struct chain *chain)
{
    unsigned count = 0;
    const gnutls_datum_t *sent = gnutls_certificate_get_peers(session, &count);

    if (sent == NULL || count == 0 || count > LONGEST_CHAIN)
        return false;
    for (unsigned i = 0; i < count; i++) {
        if (gnutls_x509_crt_init(&chain->certificates[i]) < 0)
            return false;
        chain->count++;
        if (gnutls_x509_crt_import(chain->certificates[i], &sent[i], GNUTLS_X509_FMT_DER) < 0)
            return false;
    }
    return true;
}

/* A set of gnutls_certificate_status_t, empty for a good chain. */
static unsigned judge_chain(const struct roots *roots, struct chain *chain, struct str host)
{
    char purpose[] = GNUTLS_KP_TLS_WWW_SERVER;
    struct buf name = {0};
    unsigned status = 0;

    buf_add_lower(&name, host_without_final_dot(host));

    /* An address is matched against the certificate's addresses. */
    gnutls_typed_vdata_st demands[] = {
        {GNUTLS_DT_DNS_HOSTNAME, (unsigned char *)name.data, 0},
        {GNUTLS_DT_KEY_PURPOSE_OID, (unsigned char *)purpose, 0},
    };

    if (name.len == 0 ||
        gnutls_x509_trust_list_verify_crt2(roots->list, chain->certificates, chain->count, demands,
                                           COUNT_OF(demands), VERIFY_FLAGS, &status, NULL) < 0)
        status |= GNUTLS_CERT_INVALID;
    buf_free(&name);
    return status;
}

static const char *describe_flaw(unsigned status)
{
    for (size_t i = 0; i < COUNT_OF(flaws); i++) {
        if (status & flaws[i].status)
            return flaws[i].words;
    }
    return "is malformed, or its chain is";
}

bool roots_verify(const struct roots *roots, gnutls_session_t session, struct str host,
                  struct failure *failure)
{
    struct chain chain = {0};
    unsigned status =
        read_chain(session, &chain) ? judge_chain(roots, &chain, host) : GNUTLS_CERT_INVALID;

    for (unsigned i = 0; i < chain.count; i++)
        gnutls_x509_crt_deinit(chain.certificates[i]);
    return status == 0 || fail_with(failure, FAULT_CERTIFICATE, "the certificate of %.*s %s",
                                    STR_ARG(host), describe_flaw(status));
}
