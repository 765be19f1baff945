/* replay/live/source.h - where a proxy says that a response came from, by Cache-Status (RFC 9211)
 * or else X-Cache. No I/O. Any thread may call. */
#pragma once

#include "base/str.h"

enum source {
    SOURCE_UNSTATED,
    SOURCE_LOCAL,
    SOURCE_PEER,
    SOURCE_COLLAPSED, /* Shared the fetch of another request. */
    SOURCE_ORIGIN,
};
#define SOURCE_COUNT (SOURCE_ORIGIN + 1)

/* What one response's fields have said so far. Start zeroed. */
struct source_claims {
    enum source cache_status;
    enum source x_cache;
};

/* Takes each "Name: value" line of the head in order, without its line end. */
void source_read_field(struct source_claims *claims, struct str line);
enum source source_of(const struct source_claims *claims);
