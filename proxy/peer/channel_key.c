#include "proxy/peer/channel_key.h"

#include <gnutls/abstract.h>
#include <gnutls/crypto.h>
#include <gnutls/x509.h>

#include "base/alloc.h"
#include "base/log.h"
#include "peering/mac.h"
#include "proxy/http/base64.h"

#define SHA256_SIZE 32
#define SUBJECT "CN=peer.copse.invalid"
#define NO_EXPIRY ((time_t)-1)

/* The PKCS #8 encoding of an Ed25519 key, up to its 32 bytes (RFC 8410, 7). */
#define ED25519_PREFIX "\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20"

struct channel_key {
    gnutls_certificate_credentials_t credentials;
    char *hash;
};

/* Only a lack of memory or a broken GnuTLS can fail here. */
static void check(int status)
{
    if (status < 0) {
        log_error("cannot derive the key for TLS between nodes: %s", gnutls_strerror(status));
        abort();
    }
}

static gnutls_privkey_t derive_private_key(struct str secret)
{
    struct mac seed = mac_compute(secret, "channel key", STR(""));
    unsigned char der[sizeof ED25519_PREFIX - 1 + MAC_SIZE] = ED25519_PREFIX;
    gnutls_privkey_t key;

    memcpy(der + sizeof der - MAC_SIZE, seed.bytes, MAC_SIZE);
    check(gnutls_privkey_init(&key));
    check(gnutls_privkey_import_x509_raw(key, &(gnutls_datum_t){der, sizeof der},
                                         GNUTLS_X509_FMT_DER, NULL, GNUTLS_PKCS_PLAIN));
    return key;
}

static void certify(gnutls_privkey_t key, gnutls_pubkey_t public_key, gnutls_pcert_st *out)
{
    gnutls_x509_crt_t certificate;

    check(gnutls_x509_crt_init(&certificate));
    check(gnutls_x509_crt_set_version(certificate, 3));
    check(gnutls_x509_crt_set_serial(certificate, "\1", 1));
    check(gnutls_x509_crt_set_dn(certificate, SUBJECT, NULL));
    check(gnutls_x509_crt_set_activation_time(certificate, 0));
    check(gnutls_x509_crt_set_expiration_time(certificate, NO_EXPIRY));
    check(gnutls_x509_crt_set_pubkey(certificate, public_key));
    check(gnutls_x509_crt_set_key_usage(certificate, GNUTLS_KEY_DIGITAL_SIGNATURE));
    check(gnutls_x509_crt_privkey_sign(certificate, certificate, key, GNUTLS_DIG_SHA512, 0));
    check(gnutls_pcert_import_x509(out, certificate, 0));
    gnutls_x509_crt_deinit(certificate);
}

static char *hash_in_base64(gnutls_pubkey_t public_key)
{
    unsigned char hash[SHA256_SIZE];
    gnutls_datum_t der;
    struct buf base64 = {0};

    check(gnutls_pubkey_export2(public_key, GNUTLS_X509_FMT_DER, &der));
    check(gnutls_hash_fast(GNUTLS_DIG_SHA256, der.data, der.size, hash));
    check(base64_encode(hash, sizeof hash, &base64) ? 0 : GNUTLS_E_MEMORY_ERROR);

    char *text = str_dup(buf_str(&base64));

    buf_free(&base64);
    gnutls_free(der.data);
    return text;
}

struct channel_key *channel_key_derive(struct str secret)
{
    struct channel_key *key = xmalloc(sizeof *key);
    gnutls_privkey_t private_key = derive_private_key(secret);
    gnutls_pubkey_t public_key;
    gnutls_pcert_st certificate;

    check(gnutls_pubkey_init(&public_key));
    check(gnutls_pubkey_import_privkey(public_key, private_key, 0, 0));
    certify(private_key, public_key, &certificate);
    key->hash = hash_in_base64(public_key);
    gnutls_pubkey_deinit(public_key);

    /* The credentials take over the certificate and the private key. */
    check(gnutls_certificate_allocate_credentials(&key->credentials));
    check(gnutls_certificate_set_key(key->credentials, NULL, 0, &certificate, 1, private_key));
    return key;
}

void channel_key_free(struct channel_key *key)
{
    if (key == NULL)
        return;
    gnutls_certificate_free_credentials(key->credentials);
    free(key->hash);
    free(key);
}

bool channel_key_present(const struct channel_key *key, gnutls_session_t session)
{
    return gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, key->credentials) == 0;
}

const char *channel_key_hash(const struct channel_key *key)
{
    return key->hash;
}
