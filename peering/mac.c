#include "peering/mac.h"

#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <stdlib.h>

#include "base/background.h"
#include "base/log.h"

#define BYTES_PER_STEP 32768

/* Only a lack of memory or a broken GnuTLS can fail here, and no code is better than a weak one. */
static void check(int status)
{
    if (status < 0) {
        log_error("cannot compute an HMAC: %s", gnutls_strerror(status));
        abort();
    }
}

struct mac mac_compute(struct str secret, const char *purpose, struct str data)
{
    gnutls_hmac_hd_t state;
    struct mac mac;
    struct background_pace pace = {0};

    check(gnutls_hmac_init(&state, GNUTLS_MAC_SHA256, secret.ptr, secret.len));
    check(gnutls_hmac(state, purpose, strlen(purpose) + 1));
    for (; data.len > BYTES_PER_STEP; data = str_skip(data, BYTES_PER_STEP)) {
        check(gnutls_hmac(state, data.ptr, BYTES_PER_STEP));
        background_give_way(&pace);
    }
    check(gnutls_hmac(state, data.ptr, data.len));
    gnutls_hmac_deinit(state, mac.bytes);
    return mac;
}

bool mac_matches(struct str expected, struct str given)
{
    return given.len == expected.len && gnutls_memcmp(expected.ptr, given.ptr, given.len) == 0;
}
