#include "peering/purge_batch.h"

#include <gnutls/crypto.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/wire.h"

#define NONCE_SIZE 12
#define TAG_SIZE 16
#define MAX_QUEUED_MS (INT64_C(1) << 48)

void purge_batch_free(struct purge_batch *batch)
{
    buf_free(&batch->purges);
    *batch = (struct purge_batch){0};
}

void purge_batch_add(struct purge_batch *batch, struct purge purge)
{
    wire_put_u64(&batch->purges, (uint64_t)purge.queued_ms);
    wire_put_str(&batch->purges, purge.payload);
    batch->count++;
}

bool purge_batch_next(struct str *rest, struct purge *purge)
{
    struct wire_reader in = {.rest = *rest};
    uint64_t queued_ms = wire_get_u64(&in);
    struct str payload = wire_get_str(&in);

    if (in.failed || queued_ms > MAX_QUEUED_MS)
        return false;
    *purge = (struct purge){payload, (int64_t)queued_ms};
    *rest = in.rest;
    return true;
}

/* Only a lack of memory or a broken GnuTLS can fail here, and a URL must not go out in clear. */
static void check(int status)
{
    if (status < 0) {
        log_error("cannot encrypt or decrypt purges: %s", gnutls_strerror(status));
        abort();
    }
}

static gnutls_aead_cipher_hd_t open_cipher(const struct seal *seal)
{
    struct mac key = mac_compute(mac_str(&seal->key), "purges", STR(""));
    gnutls_datum_t datum = {(unsigned char *)key.bytes, MAC_SIZE};
    gnutls_aead_cipher_hd_t cipher;

    check(gnutls_aead_cipher_init(&cipher, GNUTLS_CIPHER_AES_256_GCM, &datum));
    return cipher;
}

void purge_batch_encrypt(const struct seal *seal, const struct purge_batch *batch, struct buf *body)
{
    gnutls_aead_cipher_hd_t cipher = open_cipher(seal);
    char nonce[NONCE_SIZE];
    size_t size = batch->purges.len + TAG_SIZE;
    char *encrypted = xmalloc(size);

    check(gnutls_rnd(GNUTLS_RND_NONCE, nonce, sizeof nonce));
    wire_put_u8(body, batch->after_gap);
    check(gnutls_aead_cipher_encrypt(cipher, nonce, sizeof nonce, body->data, body->len, TAG_SIZE,
                                     buf_text(&batch->purges), batch->purges.len, encrypted,
                                     &size));
    buf_add(body, nonce, sizeof nonce);
    buf_add(body, encrypted, size);
    free(encrypted);
    gnutls_aead_cipher_deinit(cipher);
}

static bool read_purges(struct str plain, struct purge_batch *batch)
{
    struct purge purge;

    while (purge_batch_next(&plain, &purge))
        purge_batch_add(batch, purge);
    return plain.len == 0;
}

bool purge_batch_decrypt(const struct seal *seal, struct str body, struct purge_batch *batch)
{
    struct wire_reader in = {.rest = body};
    uint8_t after_gap = wire_get_u8(&in);
    struct str nonce = wire_get_bytes(&in, NONCE_SIZE);

    *batch = (struct purge_batch){.after_gap = after_gap == 1};
    if (in.failed || after_gap > 1 || in.rest.len <= TAG_SIZE)
        return false;

    gnutls_aead_cipher_hd_t cipher = open_cipher(seal);
    size_t size = in.rest.len;
    char *plain = xmalloc(size);
    bool sound = gnutls_aead_cipher_decrypt(cipher, nonce.ptr, nonce.len, &after_gap, 1, TAG_SIZE,
                                            in.rest.ptr, in.rest.len, plain, &size) == 0 &&
                 read_purges((struct str){plain, size}, batch);

    free(plain);
    gnutls_aead_cipher_deinit(cipher);
    if (!sound)
        purge_batch_free(batch);
    return sound;
}
