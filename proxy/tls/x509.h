/* proxy/tls/x509.h - what the making of an authority and of a host's certificate have in common.
 * Any thread may call. Those that return int return GnuTLS's code, negative for a failure. */
#pragma once

#include <gnutls/x509.h>

#include "base/address.h"
#include "base/clock.h"

#define X509_LONGEST_COMMON_NAME 64 /* RFC 5280, appendix A. */
#define X509_BACKDATING_MS DAY_MS   /* For clients whose clocks are behind. */

/* Both are NULL, or for x509_draft_free() to free. */
struct x509_draft {
    gnutls_x509_crt_t certificate;
    gnutls_x509_privkey_t key;
};

struct date_text {
    char text[32];
};

/* A certificate for TLS servers, with a new P-256 key, its identifier and a random serial. */
int x509_draft_begin(struct x509_draft *draft, int64_t starts_ms, int64_t expires_ms);
int x509_draft_add_to_subject(struct x509_draft *draft, const char *oid, struct str value);
/* Names the issuer's key. The issuer may be the draft's own certificate. */
int x509_draft_sign(struct x509_draft *draft, gnutls_x509_crt_t issuer, gnutls_privkey_t key);
void x509_draft_free(struct x509_draft *draft);

/* Views: the bytes of a text, and the 4 or 16 of an address. */
gnutls_datum_t x509_datum(struct str text);
gnutls_datum_t x509_address(const struct ip *ip);
/* "2030-01-31 12:00 UTC". */
struct date_text x509_format_date(int64_t wall_ms);
