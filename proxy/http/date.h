/* proxy/http/date.h - HTTP's dates (RFC 9110, 5.6.7), in seconds since 1970. Pure. */
#pragma once

#include "proxy/http/fields.h"

/* Reads all three forms. `now_s` tells the century of a two-digit year. */
bool date_parse(struct str text, int64_t now_s, int64_t *seconds);
void date_write(int64_t seconds, struct buf *out);
void field_list_add_date(struct field_list *list, int64_t now_ms);
