/* proxy/tls/leaf.h - the certificate that clients are shown for one inspected host.
 * Reference-counted, and never changed. Any thread may use it, and several at once. */
#pragma once

#include <gnutls/abstract.h>
#include <stdatomic.h>

#include "base/clock.h"
#include "proxy/tls/authority.h"

#define LEAF_LIFETIME_MS (14 * DAY_MS)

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

/* `host` is an address, or a name in lower case with no final dot. `authority` may be NULL. */
bool leaf_may_be_made(const struct authority *authority, struct str host, int64_t now_ms,
                      struct error *err);
/* Too slow for a loop, and for one thread at a time. On failure returns NULL and says why. */
struct leaf *leaf_make(const struct authority *authority, struct str host, int64_t now_ms,
                       struct error *err);
/* False once half its life has passed, or the authority has expired. */
bool leaf_is_current(const struct leaf *leaf, int64_t now_ms);

struct leaf *leaf_ref(struct leaf *leaf);
/* Accepts NULL. */
void leaf_release(struct leaf *leaf);
