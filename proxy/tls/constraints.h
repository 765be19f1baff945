/* proxy/tls/constraints.h - the names and addresses to which an authority is limited
 * (RFC 5280, 4.2.1.10). Pure. */
#pragma once

#include "proxy/settings.h"
#include "proxy/tls/authority.h"

/* Limits the certificate to what is listed, and so to no address at all if only domains are, or the
 * reverse. Returns GnuTLS's code. */
int constraints_write(gnutls_x509_crt_t certificate, const struct destination_list *only);

/* `host` is an address, or a name in lower case with no final dot. */
bool constraints_permit_host(const struct authority *authority, struct str host);
/* Whether the domain or its subdomains are permitted. Some of those may still be excluded. */
bool constraints_permit_domain(const struct authority *authority, const char *domain);
/* Judges by its first address and its last. */
bool constraints_permit_network(const struct authority *authority, const struct network *network);
