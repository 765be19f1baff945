#include "proxy/tls/x509.h"

#include <gnutls/abstract.h>
#include <gnutls/crypto.h>
#include <time.h>

#define LONGEST_KEY_ID 64

gnutls_datum_t x509_datum(struct str text)
{
    return (gnutls_datum_t){(unsigned char *)text.ptr, (unsigned)text.len};
}

gnutls_datum_t x509_address(const struct ip *ip)
{
    unsigned size = ip_is_v4(ip) ? 4 : 16;

    return (gnutls_datum_t){(unsigned char *)ip->bytes + sizeof ip->bytes - size, size};
}

struct date_text x509_format_date(int64_t wall_ms)
{
    struct date_text out = {""};
    time_t seconds = wall_ms / SECOND_MS;
    struct tm parts;

    if (gmtime_r(&seconds, &parts) != NULL)
        (void)strftime(out.text, sizeof out.text, "%Y-%m-%d %H:%M UTC", &parts);
    return out;
}

static int set_new_key(struct x509_draft *draft)
{
    uint8_t id[LONGEST_KEY_ID];
    size_t id_size = sizeof id;
    int code = gnutls_x509_privkey_init(&draft->key);

    if (code >= 0)
        code = gnutls_x509_privkey_generate(draft->key, GNUTLS_PK_ECDSA,
                                            GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1), 0);
    if (code >= 0)
        code = gnutls_x509_crt_set_key(draft->certificate, draft->key);
    if (code >= 0)
        code = gnutls_x509_crt_get_key_id(draft->certificate, 0, id, &id_size);
    return code < 0 ? code : gnutls_x509_crt_set_subject_key_id(draft->certificate, id, id_size);
}

static int set_random_serial(gnutls_x509_crt_t certificate)
{
    uint8_t serial[16];
    int code = gnutls_rnd(GNUTLS_RND_RANDOM, serial, sizeof serial);

    serial[0] = (serial[0] & 0x3f) | 0x40; /* Positive, and with no leading zero. */
    return code < 0 ? code : gnutls_x509_crt_set_serial(certificate, serial, sizeof serial);
}

int x509_draft_begin(struct x509_draft *draft, int64_t starts_ms, int64_t expires_ms)
{
    int code = gnutls_x509_crt_init(&draft->certificate);

    if (code >= 0)
        code = gnutls_x509_crt_set_version(draft->certificate, 3);
    if (code >= 0)
        code = set_random_serial(draft->certificate);
    if (code >= 0)
        code = gnutls_x509_crt_set_activation_time(draft->certificate, starts_ms / SECOND_MS);
    if (code >= 0)
        code = gnutls_x509_crt_set_expiration_time(draft->certificate, expires_ms / SECOND_MS);
    if (code >= 0)
        code = gnutls_x509_crt_set_key_purpose_oid(draft->certificate, GNUTLS_KP_TLS_WWW_SERVER, 0);
    return code < 0 ? code : set_new_key(draft);
}

int x509_draft_add_to_subject(struct x509_draft *draft, const char *oid, struct str value)
{
    return gnutls_x509_crt_set_dn_by_oid(draft->certificate, oid, 0, value.ptr,
                                         (unsigned)value.len);
}

int x509_draft_sign(struct x509_draft *draft, gnutls_x509_crt_t issuer, gnutls_privkey_t key)
{
    uint8_t id[LONGEST_KEY_ID];
    size_t id_size = sizeof id;
    int code = gnutls_x509_crt_get_subject_key_id(issuer, id, &id_size, NULL);

    if (code == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE) {
        id_size = sizeof id;
        code = gnutls_x509_crt_get_key_id(issuer, 0, id, &id_size);
    }
    if (code >= 0)
        code = gnutls_x509_crt_set_authority_key_id(draft->certificate, id, id_size);
    if (code < 0)
        return code;
    /* With no digest named, GnuTLS takes the one that suits the key. */
    return gnutls_x509_crt_privkey_sign(draft->certificate, issuer, key, GNUTLS_DIG_UNKNOWN, 0);
}

void x509_draft_free(struct x509_draft *draft)
{
    if (draft->certificate != NULL)
        gnutls_x509_crt_deinit(draft->certificate);
    if (draft->key != NULL)
        gnutls_x509_privkey_deinit(draft->key);
    *draft = (struct x509_draft){0};
}
