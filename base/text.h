/* base/text.h - text as editors save it. Any thread may call. */
#pragma once

#include "base/buf.h"

/* Appends `saved` as UTF-8 with line feeds. It may be UTF-16 or UTF-32, have a byte-order mark,
 * and end its lines in CRLF or CR. Bytes of any other encoding stay as they are. */
void text_normalise(struct str saved, struct buf *out);
/* Appends a message that may quote a user's URL, with *** for what stands between :// and @. */
void text_hide_logins(struct str message, struct buf *out);
