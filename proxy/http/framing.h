/* proxy/http/framing.h - where a message's body ends (RFC 9112, 6). Pure.
 * Whatever two parsers could read differently is refused, for that is how requests are smuggled. */
#pragma once

#include "base/error.h"
#include "proxy/http/fields.h"

enum framing_kind {
    FRAMING_UNSTATED, /* No body in a request; up to the close in a response. */
    FRAMING_LENGTH,
    FRAMING_CHUNKED,
};

struct framing {
    enum framing_kind kind;
    uint64_t length; /* With FRAMING_LENGTH; else 0. */
};

bool framing_read(struct fields fields, unsigned minor_version, struct framing *framing,
                  struct error *err);
