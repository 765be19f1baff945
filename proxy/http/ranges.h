/* proxy/http/ranges.h - the Range field (RFC 9110, 14). Pure. */
#pragma once

#include "base/buf.h"

#define MOST_RANGES 256

struct span {
    uint64_t start;
    uint64_t length;
};

struct ranges {
    struct span spans[MOST_RANGES]; /* In the order asked for, and none empty. */
    size_t count;
};

enum range_verdict {
    RANGES_IGNORED, /* Malformed, too many, or more bytes than the whole: send the whole. */
    RANGES_SATISFIABLE,
    RANGES_UNSATISFIABLE,
};

enum range_verdict ranges_parse(struct str value, uint64_t total, struct ranges *ranges);
/* Appends a value for Content-Range. An empty span gives that of a 416. */
void ranges_write_content_range(struct span span, uint64_t total, struct buf *out);
