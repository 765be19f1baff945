/* base/units.h - quantities as people write them. Any thread may call.
 * A parser that fails leaves "cause; remedy" in err. */
#pragma once

#include "base/error.h"
#include "base/str.h"

struct unit_text {
    char text[24];
};

/* A finite decimal number, whatever the locale. */
bool parse_number(struct str text, double *value, struct error *err);
/* "4096", "256M", "1.5G", "10 GB", "10g", "64KiB": always powers of 1024. */
bool parse_size(struct str text, uint64_t *bytes, struct error *err);
/* "500ms", "30s", "5m", "6h", "7d". */
bool parse_duration(struct str text, int64_t *ms, struct error *err);
/* "50%" or "0.5", from 0 to 1. */
bool parse_fraction(struct str text, double *fraction, struct error *err);

/* In forms that the parsers read, such as "1.5G" and "6h". */
struct unit_text format_size(uint64_t bytes);
struct unit_text format_duration(int64_t ms);
