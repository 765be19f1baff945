/* proxy/tls/leaf.h - the certificate that clients are shown for one inspected host.
 * Reference-counted, and never changed. Any thread may use it, and several at once. */
#pragma once

#include <gnutls/abstract.h>
#include <stdatomic.h>
#include <stdint.h>

/* The first three are what a gnutls_certificate_retrieve_function2 hands over. GnuTLS only borrows
 * them, so hold a reference until the session is gone. */
struct leaf {
    gnutls_pcert_st *chain; /* The host's certificate, then the authority's intermediates. */
    unsigned chain_length;
    gnutls_privkey_t key;
    int64_t made_ms; /* By the wall clock, as is the next. */
    int64_t renew_ms;
    atomic_uint references;
};

struct leaf *leaf_ref(struct leaf *leaf);
/* Accepts NULL. */
void leaf_release(struct leaf *leaf);
