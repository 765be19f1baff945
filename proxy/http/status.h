/* proxy/http/status.h - status codes (RFC 9110, 15). Pure. */
#pragma once

#include "base/buf.h"

bool status_has_body(unsigned status);
/* Empty for a code that has none. */
const char *status_phrase(unsigned status);
/* Appends a status line, with its CRLF. */
void status_write_line(unsigned status, struct buf *out);
