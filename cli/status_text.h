/* cli/status_text.h - the answer to GET /status, for a terminal of 80 columns. Pure. */
#pragma once

#include <jansson.h>

#include "base/buf.h"

/* Appends only printable ASCII and line feeds, and if `has_utf8`, block elements. */
void status_write_text(const json_t *status, bool has_utf8, struct buf *out);
