#include "proxy/login/password.h"

#include <crypt.h>
#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "proxy/http/base64.h"

#define APR1_PREFIX "$apr1$"
#define APR1_SALT_BYTES 8
#define APR1_ROUNDS 1000
#define SHA_PREFIX "{SHA}"
#define MD5_BYTES 16
#define SHA1_BYTES 20
#define REMEDY "set the password again with htpasswd -B"

/* Appends what `hash` would be if it were of this password. */
typedef bool rehash_function(const char *hash, const char *password, struct buf *out);

static void wipe_and_free(struct buf *secret)
{
    if (secret->data != NULL)
        explicit_bzero(secret->data, secret->capacity);
    buf_free(secret);
}

static bool rehash_crypt(const char *hash, const char *password, struct buf *out)
{
    struct crypt_data *work = xcalloc(1, sizeof *work);
    const char *result = crypt_rn(password, hash, work, sizeof *work);

    if (result != NULL)
        buf_add_str(out, str_from(result));
    explicit_bzero(work, sizeof *work);
    free(work);
    return result != NULL;
}

static bool rehash_sha1(const char *hash, const char *password, struct buf *out)
{
    unsigned char digest[SHA1_BYTES];

    (void)hash; /* It has no salt. */
    if (gnutls_hash_fast(GNUTLS_DIG_SHA1, password, strlen(password), digest) != 0)
        return false;
    buf_add_str(out, STR(SHA_PREFIX));
    return base64_encode(digest, sizeof digest, out);
}

/* Hashes the parts as one. `digest` may be among them. */
static bool md5_of(const struct str *parts, size_t count, char digest[MD5_BYTES])
{
    gnutls_hash_hd_t state;

    if (gnutls_hash_init(&state, GNUTLS_DIG_MD5) != 0)
        return false;
    for (size_t i = 0; i < count; i++)
        (void)gnutls_hash(state, parts[i].ptr, parts[i].len);
    gnutls_hash_deinit(state, digest);
    return true;
}

static bool apr1_first_digest(struct str password, struct str salt, char digest[MD5_BYTES])
{
    struct buf input = {0};

    if (!md5_of((struct str[]){password, salt, password}, 3, digest))
        return false;
    buf_printf(&input, "%.*s" APR1_PREFIX "%.*s", STR_ARG(password), STR_ARG(salt));
    for (size_t i = 0; i < password.len; i++)
        buf_add_char(&input, digest[i % MD5_BYTES]);
    for (size_t bits = password.len; bits > 0; bits /= 2)
        buf_add(&input, bits % 2 == 1 ? "" : password.ptr, 1);

    bool hashed = md5_of((struct str[]){buf_str(&input)}, 1, digest);

    wipe_and_free(&input);
    return hashed;
}

/* The scheme's own base 64: the bytes are shuffled, and the low bits of each three come first. */
static void apr1_encode(const char digest[MD5_BYTES], struct buf *out)
{
    static const char digits[] = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    static const uint8_t order[MD5_BYTES] = {12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11};
    unsigned bits = 0;
    unsigned bit_count = 0;

    for (size_t i = 0; i < MD5_BYTES; i++) {
        bits |= (unsigned)(unsigned char)digest[order[i]] << bit_count;
        for (bit_count += 8; bit_count >= 6; bit_count -= 6) {
            buf_add_char(out, digits[bits % 64]);
            bits /= 64;
        }
    }
    buf_add_char(out, digits[bits]);
}

/* MD5-crypt under Apache's prefix. The prefix is hashed too, so libxcrypt cannot compute it. */
static bool rehash_apr1(const char *hash, const char *password_text, struct buf *out)
{
    struct str password = str_from(password_text);
    struct str after_prefix = str_from(hash + strlen(APR1_PREFIX));
    struct str salt = str_first(str_cut(&after_prefix, '$'), APR1_SALT_BYTES);
    char digest[MD5_BYTES];
    struct str previous = {digest, sizeof digest};

    if (!apr1_first_digest(password, salt, digest))
        return false;
    for (unsigned round = 0; round < APR1_ROUNDS; round++) {
        struct str parts[] = {
            round % 2 == 1 ? password : previous,
            round % 3 != 0 ? salt : STR(""),
            round % 7 != 0 ? password : STR(""),
            round % 2 == 1 ? previous : password,
        };

        if (!md5_of(parts, COUNT_OF(parts), digest))
            return false;
    }
    buf_printf(out, APR1_PREFIX "%.*s$", STR_ARG(salt));
    apr1_encode(digest, out);
    return true;
}

static const struct scheme {
    const char *prefix;
    const char *name;
    size_t tail_length; /* What follows the last '$', or else the prefix. */
    rehash_function *rehash;
} schemes[] = {
    {"$2y$", "bcrypt", 53, rehash_crypt},       {"$2b$", "bcrypt", 53, rehash_crypt},
    {"$2a$", "bcrypt", 53, rehash_crypt},       {"$y$", "yescrypt", 43, rehash_crypt},
    {"$6$", "SHA-512-crypt", 86, rehash_crypt}, {"$5$", "SHA-256-crypt", 43, rehash_crypt},
    {"$1$", "MD5-crypt", 22, rehash_crypt},     {APR1_PREFIX, "apr1", 22, rehash_apr1},
    {SHA_PREFIX, "SHA-1", 28, rehash_sha1},
};

static const struct scheme *scheme_of(struct str hash)
{
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (str_starts_with(hash, str_from(schemes[i].prefix)))
            return &schemes[i];
    }
    return NULL;
}

static bool is_well_formed(const struct scheme *scheme, struct str hash)
{
    struct str tail = str_skip(hash, strlen(scheme->prefix));
    bool needs_salt = scheme->prefix[0] == '$';

    if (hash.len > PASSWORD_MAX_HASH || needs_salt != str_contains(tail, '$'))
        return false;
    for (size_t i = 0; i < hash.len; i++) {
        if (hash.ptr[i] <= ' ' || hash.ptr[i] > '~')
            return false;
    }
    while (str_contains(tail, '$'))
        (void)str_cut(&tail, '$');
    return tail.len == scheme->tail_length;
}

bool password_hash_is_usable(struct str hash, struct error *err)
{
    const struct scheme *scheme = scheme_of(hash);

    if (hash.len == 0)
        return error_set(err, "the password is missing; " REMEDY);
    if (scheme == NULL && (hash.ptr[0] == '$' || hash.ptr[0] == '{'))
        return error_set(err, "this kind of hash is not supported; " REMEDY);
    if (scheme == NULL)
        return error_set(err, "the password is plain text or DES crypt, which is unsafe; " REMEDY);
    if (!is_well_formed(scheme, hash))
        return error_set(err, "the %s hash is cut short or damaged; " REMEDY, scheme->name);
    return true;
}

bool password_matches(const char *hash, struct str password)
{
    const struct scheme *scheme = scheme_of(str_from(hash));

    if (scheme == NULL || password.len > PASSWORD_MAX_BYTES || str_contains(password, '\0'))
        return false;

    struct buf terminated = {0};
    struct buf computed = {0};

    buf_add_str(&terminated, password);

    bool matches = scheme->rehash(hash, buf_text(&terminated), &computed) &&
                   computed.len == strlen(hash) &&
                   gnutls_memcmp(computed.data, hash, computed.len) == 0;

    wipe_and_free(&terminated);
    wipe_and_free(&computed);
    return matches;
}
