/* replay/log_time.h - times as access logs write them, to milliseconds since 1970 in UTC.
 * Neither the locale nor the machine's time zone matters. Any thread may call. */
#pragma once

#include "base/str.h"

/* "971211336.120" or "971211336". */
bool log_time_parse_epoch(struct str text, int64_t *time_ms);
/* "10/Oct/2000:13:55:36 -0700". Seconds may have a fraction; without a zone it is UTC. */
bool log_time_parse_common(struct str text, int64_t *time_ms);
