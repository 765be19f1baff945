/* cli/explain_text.h - a node's answer to GET /explain, for people. Pure. */
#pragma once

#include <jansson.h>

#include "base/buf.h"

/* Takes any JSON, and appends only lines of printable ASCII. */
void explain_write_text(const json_t *answer, struct buf *out);
