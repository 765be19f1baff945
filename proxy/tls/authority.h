/* proxy/tls/authority.h - the certificate authority that signs for inspected hosts. No I/O.
 * Reference-counted, and never changed once it has its key. Any thread may read it. */
#pragma once

#include <gnutls/abstract.h>
#include <gnutls/x509.h>
#include <stdatomic.h>

#include "base/buf.h"
#include "base/error.h"

#define AUTHORITY_CERTIFICATE_FILE "ca.pem"
#define AUTHORITY_KEY_FILE "ca.key"
#define AUTHORITY_MAX_FILE_BYTES (256 * KIB)
#define AUTHORITY_LONGEST_CHAIN 8

struct authority_link {
    gnutls_x509_crt_t certificate;
    gnutls_x509_name_constraints_t constraints; /* NULL if it has none. */
    struct buf der;
    bool is_root; /* Clients have it already, so it is not sent. */
};

struct authority {
    struct authority_link chain[AUTHORITY_LONGEST_CHAIN]; /* The signer, then its issuers. */
    size_t chain_length;
    gnutls_privkey_t key;
    int64_t starts_ms; /* The time in which the whole chain is valid. */
    int64_t expires_ms;

    /* Of the last of the chain, which is the one for clients to trust. */
    struct buf pem; /* Written anew, so nothing else in the file can get out with it. */
    struct buf subject;
    struct buf fingerprint; /* SHA-256, as "AB:CD:...". */

    atomic_uint references;
};

/* These three leave "cause; remedy" in err, for the caller to say which file. */
/* Returns an authority without a key, or NULL. */
struct authority *authority_read(struct str pem, struct error *err);
bool authority_set_key(struct authority *authority, struct str pem, struct error *err);
bool authority_is_valid_at(const struct authority *authority, int64_t now_ms, struct error *err);

bool authority_has_same_chain(const struct authority *one, const struct authority *other);

/* Both accept NULL. */
struct authority *authority_ref(struct authority *authority);
void authority_release(struct authority *authority);
