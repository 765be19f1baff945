#include "proxy/tls/leaf.h"

#include "base/alloc.h"
#include "proxy/tls/constraints.h"
#include "proxy/tls/x509.h"

#define LONGEST_NAME 253

/* Nothing that a client would read as a wildcard, or that would cut the name short. */
static bool is_plain_name(struct str host)
{
    for (size_t i = 0; i < host.len; i++) {
        char c = host.ptr[i];
        bool ends_label = c == '.' && i > 0 && i + 1 < host.len && host.ptr[i - 1] != '.';

        if (!ascii_is_letter(c) && !ascii_is_digit(c) && c != '-' && c != '_' && !ends_label)
            return false;
    }
    return host.len > 0 && host.len <= LONGEST_NAME;
}

bool leaf_may_be_made(const struct authority *authority, struct str host, int64_t now_ms,
                      struct error *err)
{
    struct ip ip;

    if (authority == NULL)
        return error_set(err, "there is no authority (https.ca_dir)");
    if (!ip_parse(host, &ip) && !is_plain_name(host))
        return error_set(err, "the host's name cannot stand in a certificate");
    if (!constraints_permit_host(authority, host))
        return error_set(err, "the authority's name constraints leave out %.*s", STR_ARG(host));
    return authority_is_valid_at(authority, now_ms, err);
}

/* An address gets no common name, which verifiers would hold to the constraints on domains. */
static int set_names(struct x509_draft *draft, struct str host)
{
    struct ip ip;
    bool is_address = ip_parse(host, &ip);
    gnutls_datum_t name = is_address ? x509_address(&ip) : x509_datum(host);
    int code = x509_draft_add_to_subject(draft, GNUTLS_OID_X520_ORGANIZATION_NAME,
                                         STR("Inspected by Copse"));

    if (code >= 0 && !is_address && host.len <= X509_LONGEST_COMMON_NAME)
        code = x509_draft_add_to_subject(draft, GNUTLS_OID_X520_COMMON_NAME, host);
    if (code < 0)
        return code;
    return gnutls_x509_crt_set_subject_alt_name(
        draft->certificate, is_address ? GNUTLS_SAN_IPADDRESS : GNUTLS_SAN_DNSNAME, name.data,
        name.size, GNUTLS_FSAN_SET);
}

static int issue(struct x509_draft *draft, const struct authority *authority, struct str host,
                 int64_t now_ms)
{
    int code = x509_draft_begin(draft, MAX(now_ms - X509_BACKDATING_MS, authority->starts_ms),
                                MIN(now_ms + LEAF_LIFETIME_MS, authority->expires_ms));

    if (code >= 0)
        code = set_names(draft, host);
    if (code >= 0)
        code = gnutls_x509_crt_set_basic_constraints(draft->certificate, false, -1);
    if (code >= 0)
        code = gnutls_x509_crt_set_key_usage(draft->certificate, GNUTLS_KEY_DIGITAL_SIGNATURE);
    return code < 0 ? code
                    : x509_draft_sign(draft, authority->chain[0].certificate, authority->key);
}

static int add_to_chain(struct leaf *leaf, gnutls_datum_t der)
{
    int code = gnutls_pcert_import_x509_raw(&leaf->chain[leaf->chain_length], &der,
                                            GNUTLS_X509_FMT_DER, 0);

    leaf->chain_length += code >= 0;
    return code;
}

static int fill(struct leaf *leaf, const struct x509_draft *draft,
                const struct authority *authority)
{
    gnutls_datum_t der;
    int code = gnutls_x509_crt_export2(draft->certificate, GNUTLS_X509_FMT_DER, &der);

    if (code < 0)
        return code;
    code = add_to_chain(leaf, der);
    gnutls_free(der.data);
    for (size_t i = 0; code >= 0 && i < authority->chain_length; i++) {
        if (!authority->chain[i].is_root)
            code = add_to_chain(leaf, x509_datum(buf_str(&authority->chain[i].der)));
    }
    if (code >= 0)
        code = gnutls_privkey_init(&leaf->key);
    return code < 0 ? code
                    : gnutls_privkey_import_x509(leaf->key, draft->key, GNUTLS_PRIVKEY_IMPORT_COPY);
}

struct leaf *leaf_make(const struct authority *authority, struct str host, int64_t now_ms,
                       struct error *err)
{
    if (!leaf_may_be_made(authority, host, now_ms, err))
        return NULL;

    struct leaf *leaf = xcalloc(1, sizeof *leaf);
    struct x509_draft draft = {0};

    leaf->chain = xcalloc(1 + authority->chain_length, sizeof *leaf->chain);
    leaf->made_ms = now_ms;
    leaf->renew_ms = MIN(now_ms + LEAF_LIFETIME_MS / 2, authority->expires_ms);
    atomic_init(&leaf->references, 1);

    int code = issue(&draft, authority, host, now_ms);

    if (code >= 0)
        code = fill(leaf, &draft, authority);
    x509_draft_free(&draft);
    if (code >= 0)
        return leaf;
    error_format(err, "cannot sign a certificate: %s", gnutls_strerror(code));
    leaf_release(leaf);
    return NULL;
}

/* One from a clock that was far ahead is not valid yet. */
bool leaf_is_current(const struct leaf *leaf, int64_t now_ms)
{
    return now_ms > leaf->made_ms - HOUR_MS && now_ms < leaf->renew_ms;
}

struct leaf *leaf_ref(struct leaf *leaf)
{
    atomic_fetch_add(&leaf->references, 1);
    return leaf;
}

void leaf_release(struct leaf *leaf)
{
    if (leaf == NULL || atomic_fetch_sub(&leaf->references, 1) > 1)
        return;
    for (unsigned i = 0; i < leaf->chain_length; i++)
        gnutls_pcert_deinit(&leaf->chain[i]);
    if (leaf->key != NULL)
        gnutls_privkey_deinit(leaf->key);
    free(leaf->chain);
    free(leaf);
}
