/* proxy/http/syntax.h - the small grammar that fields share (RFC 9110, 5.6). Pure. */
#pragma once

#include "base/str.h"

bool is_token(struct str text);
/* No control character but the tab. */
bool is_field_value(struct str text);

/* Takes the next member of a comma-separated list off *rest, trimmed. Skips empty members, and
 * commas between quotes. False at the end. */
bool list_next_member(struct str *rest, struct str *member);
/* Whatever the case. */
bool list_has_member(struct str list, struct str wanted);

/* Without its enclosing double quotes, if it has them. */
struct str unquote(struct str text);

/* The largest number of seconds that anyone need tell apart (RFC 9111, 1.2.2). */
#define MOST_SECONDS INT64_C(2147483648)
/* Digits only. More than MOST_SECONDS counts as that. */
bool parse_seconds(struct str text, int64_t *seconds);
