#include "proxy/http/base64.h"

#include <gnutls/gnutls.h>

bool base64_encode(const void *bytes, size_t size, struct buf *out)
{
    gnutls_datum_t plain = {(unsigned char *)bytes, (unsigned)size};
    gnutls_datum_t encoded;

    if (gnutls_base64_encode2(&plain, &encoded) != 0)
        return false;
    buf_add(out, encoded.data, encoded.size);
    gnutls_free(encoded.data);
    return true;
}
