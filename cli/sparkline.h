/* cli/sparkline.h - a series as a row of bars, a column each. Pure. */
#pragma once

#include "base/buf.h"

/* `top` fills a column. Only 0 gets the lowest bar, and NaN gets none. */
void sparkline_write(const double *values, size_t count, double top, bool has_utf8,
                     struct buf *out);
