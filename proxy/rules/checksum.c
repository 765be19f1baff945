#include "proxy/rules/checksum.h"

#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>

#include "base/alloc.h"
#include "base/log.h"

#define SHA256_DIGITS 64
#define SHA512_DIGITS 128

struct checksum {
    gnutls_hash_hd_t state;
    char *expected;
};

static void require(int status)
{
    if (status >= 0)
        return;
    log_error("cannot compute a digest: %s", gnutls_strerror(status));
    abort();
}

bool checksum_is_digest(struct str hex)
{
    for (size_t i = 0; i < hex.len; i++) {
        char c = ascii_lower(hex.ptr[i]);

        if (!ascii_is_digit(c) && (c < 'a' || c > 'f'))
            return false;
    }
    return hex.len == SHA256_DIGITS || hex.len == SHA512_DIGITS;
}

struct checksum *checksum_open(struct str hex)
{
    struct checksum *checksum = xmalloc(sizeof *checksum);

    checksum->expected = str_dup(hex);
    require(gnutls_hash_init(&checksum->state,
                             hex.len == SHA256_DIGITS ? GNUTLS_DIG_SHA256 : GNUTLS_DIG_SHA512));
    return checksum;
}

void checksum_close(struct checksum *checksum)
{
    if (checksum == NULL)
        return;
    gnutls_hash_deinit(checksum->state, NULL);
    free(checksum->expected);
    free(checksum);
}

void checksum_add(struct checksum *checksum, struct str bytes)
{
    require(gnutls_hash(checksum->state, bytes.ptr, bytes.len));
}

bool checksum_matches_with(const struct checksum *checksum, struct str last, struct buf *found)
{
    gnutls_hash_hd_t trial = allocated(gnutls_hash_copy(checksum->state));
    struct str expected = str_from(checksum->expected);
    unsigned char digest[SHA512_DIGITS / 2];
    struct buf hex = {0};

    require(gnutls_hash(trial, last.ptr, last.len));
    gnutls_hash_deinit(trial, digest);
    for (size_t i = 0; i < expected.len / 2; i++)
        buf_printf(&hex, "%02x", digest[i]);

    bool matches = str_equal_nocase(buf_str(&hex), expected);

    if (!matches)
        buf_add_str(found, buf_str(&hex));
    buf_free(&hex);
    return matches;
}
