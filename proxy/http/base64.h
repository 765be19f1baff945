/* proxy/http/base64.h - base64 (RFC 4648, 4), with padding. Pure. */
#pragma once

#include "base/buf.h"

/* Appends. False, with nothing appended, if GnuTLS has no memory for it. */
bool base64_encode(const void *bytes, size_t size, struct buf *out);
