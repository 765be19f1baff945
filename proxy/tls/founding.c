#include "proxy/tls/founding.h"

#include "proxy/tls/constraints.h"
#include "proxy/tls/x509.h"

static int sign_itself(struct x509_draft *draft)
{
    gnutls_privkey_t key;
    int code = gnutls_privkey_init(&key);

    if (code < 0)
        return code;
    code = gnutls_privkey_import_x509(key, draft->key, 0);
    if (code >= 0)
        code = x509_draft_sign(draft, draft->certificate, key);
    gnutls_privkey_deinit(key);
    return code;
}

static int draw_up(struct x509_draft *draft, const struct charter *charter, int64_t now_ms)
{
    int code = x509_draft_begin(draft, now_ms - X509_BACKDATING_MS, now_ms + charter->lifetime_ms);

    if (code >= 0)
        code =
            x509_draft_add_to_subject(draft, GNUTLS_OID_X520_COMMON_NAME, str_from(charter->name));
    if (code >= 0) /* With no further authority beneath it. */
        code = gnutls_x509_crt_set_basic_constraints(draft->certificate, true, 0);
    if (code >= 0)
        code = gnutls_x509_crt_set_key_usage(draft->certificate,
                                             GNUTLS_KEY_KEY_CERT_SIGN | GNUTLS_KEY_CRL_SIGN);
    if (code >= 0 && charter->only.domain_count + charter->only.networks.count > 0)
        code = constraints_write(draft->certificate, &charter->only);
    return code < 0 ? code : sign_itself(draft);
}

bool authority_found(const struct charter *charter, int64_t now_ms, struct buf *certificate,
                     struct buf *key, struct error *err)
{
    struct x509_draft draft = {0};
    gnutls_datum_t certificate_pem = {0};
    gnutls_datum_t key_pem = {0};
    int code = draw_up(&draft, charter, now_ms);

    if (code >= 0)
        code = gnutls_x509_crt_export2(draft.certificate, GNUTLS_X509_FMT_PEM, &certificate_pem);
    if (code >= 0)
        code = gnutls_x509_privkey_export2_pkcs8(draft.key, GNUTLS_X509_FMT_PEM, NULL,
                                                 GNUTLS_PKCS_PLAIN, &key_pem);
    if (code >= 0) {
        buf_add(certificate, certificate_pem.data, certificate_pem.size);
        buf_add(key, key_pem.data, key_pem.size);
    }
    gnutls_free(certificate_pem.data);
    gnutls_free(key_pem.data);
    x509_draft_free(&draft);
    return code >= 0 || error_set(err, "cannot make the authority: %s", gnutls_strerror(code));
}
