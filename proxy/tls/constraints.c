#include "proxy/tls/constraints.h"

#include "proxy/tls/x509.h"

/* No host has such a name (RFC 6761). Verifiers differ on an empty name, the other way to bar all.
 */
#define NO_DOMAIN "invalid"

static uint8_t mask_byte(const struct network *network, unsigned index)
{
    unsigned bits = network->prefix_bits - MIN(network->prefix_bits, index * 8);

    return (uint8_t)(0xff00U >> MIN(bits, 8));
}

static struct ip first_address(const struct network *network)
{
    struct ip ip = network->base;

    for (unsigned i = 0; i < sizeof ip.bytes; i++)
        ip.bytes[i] &= mask_byte(network, i);
    return ip;
}

static struct ip last_address(const struct network *network)
{
    struct ip ip = network->base;

    for (unsigned i = 0; i < sizeof ip.bytes; i++)
        ip.bytes[i] |= (uint8_t)~mask_byte(network, i);
    return ip;
}

static int permit_domain(gnutls_x509_name_constraints_t constraints, const char *domain)
{
    gnutls_datum_t name = x509_datum(str_from(domain));

    return gnutls_x509_name_constraints_add_permitted(constraints, GNUTLS_SAN_DNSNAME, &name);
}

static int permit_network(gnutls_x509_name_constraints_t constraints, const struct network *network)
{
    struct ip first = first_address(network);
    gnutls_datum_t address = x509_address(&first);
    uint8_t bytes[2 * sizeof first.bytes];
    gnutls_datum_t range = {bytes, 2 * address.size};

    memcpy(bytes, address.data, address.size);
    for (unsigned i = 0; i < address.size; i++)
        bytes[address.size + i] = mask_byte(network, 16 - address.size + i);
    return gnutls_x509_name_constraints_add_permitted(constraints, GNUTLS_SAN_IPADDRESS, &range);
}

/* A kind of name that the constraints do not mention is free, and some verifiers take IPv4 and IPv6
 * for two kinds. */
static int exclude_family_unless_listed(gnutls_x509_name_constraints_t constraints,
                                        const struct network_list *listed, bool is_v4)
{
    uint8_t zeros[32] = {0};
    gnutls_datum_t all = {zeros, is_v4 ? 8 : 32};

    for (size_t i = 0; i < listed->count; i++) {
        struct ip first = first_address(&listed->items[i]);

        if (ip_is_v4(&first) == is_v4)
            return 0;
    }
    return gnutls_x509_name_constraints_add_excluded(constraints, GNUTLS_SAN_IPADDRESS, &all);
}

int constraints_write(gnutls_x509_crt_t certificate, const struct destination_list *only)
{
    gnutls_x509_name_constraints_t constraints;
    int code = gnutls_x509_name_constraints_init(&constraints);

    if (code < 0)
        return code;
    if (only->domain_count == 0)
        code = permit_domain(constraints, NO_DOMAIN);
    for (size_t i = 0; code >= 0 && i < only->domain_count; i++)
        code = permit_domain(constraints, only->domains[i]);
    for (size_t i = 0; code >= 0 && i < only->networks.count; i++)
        code = permit_network(constraints, &only->networks.items[i]);
    if (code >= 0)
        code = exclude_family_unless_listed(constraints, &only->networks, true);
    if (code >= 0)
        code = exclude_family_unless_listed(constraints, &only->networks, false);
    if (code >= 0)
        code = gnutls_x509_crt_set_name_constraints(certificate, constraints, true);
    gnutls_x509_name_constraints_deinit(constraints);
    return code;
}

static bool permits(const struct authority *authority, gnutls_x509_subject_alt_name_t kind,
                    gnutls_datum_t name)
{
    for (size_t i = 0; i < authority->chain_length; i++) {
        gnutls_x509_name_constraints_t constraints = authority->chain[i].constraints;

        if (constraints != NULL && !gnutls_x509_name_constraints_check(constraints, kind, &name))
            return false;
    }
    return true;
}

bool constraints_permit_host(const struct authority *authority, struct str host)
{
    struct ip ip;

    return ip_parse(host, &ip) ? permits(authority, GNUTLS_SAN_IPADDRESS, x509_address(&ip))
                               : permits(authority, GNUTLS_SAN_DNSNAME, x509_datum(host));
}

bool constraints_permit_domain(const struct authority *authority, const char *domain)
{
    struct buf subdomain = {0};

    buf_printf(&subdomain, "any.%s", domain);

    bool permitted = constraints_permit_host(authority, str_from(domain)) ||
                     constraints_permit_host(authority, buf_str(&subdomain));

    buf_free(&subdomain);
    return permitted;
}

bool constraints_permit_network(const struct authority *authority, const struct network *network)
{
    struct ip first = first_address(network);
    struct ip last = last_address(network);

    return permits(authority, GNUTLS_SAN_IPADDRESS, x509_address(&first)) &&
           permits(authority, GNUTLS_SAN_IPADDRESS, x509_address(&last));
}
