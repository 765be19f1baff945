/* replay/logs/log_time.h - times as logs and spreadsheets write them, to milliseconds since 1970 in
 * UTC. Neither the locale nor the machine's time zone matters. Any thread may call. */
#pragma once

#include "base/str.h"

/* How one file writes dates such as 01/02/2024. */
enum date_order {
    DATE_ORDER_UNKNOWN,
    DATE_ORDER_DAY_FIRST,
    DATE_ORDER_MONTH_FIRST,
    DATE_ORDER_AMBIGUOUS, /* A date could be read both ways, and none before it told which. */
};

/* "971211336.120" or "971211336". A number too large for seconds counts thousandths, millionths or
 * billionths of them. */
bool log_time_parse_epoch(struct str text, int64_t *time_ms);

/* A date and a time of day, such as "10/Oct/2000:13:55:36 -0700", "2000-10-10T20:55:36.12Z" or
 * "10/13/2000 1:55 PM". Without a zone it is UTC. Reads and updates *order. */
bool log_time_parse_date(struct str text, enum date_order *order, int64_t *time_ms);
