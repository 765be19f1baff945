#include "cli/sparkline.h"

#include <math.h>

#define LEVELS 8

static const char *const blocks[LEVELS] = {"\u2581", "\u2582", "\u2583", "\u2584",
                                           "\u2585", "\u2586", "\u2587", "\u2588"};
static const char *const plain[LEVELS] = {"_", ".", ":", "-", "=", "+", "*", "#"};

void sparkline_write(const double *values, size_t count, double top, bool has_utf8, struct buf *out)
{
    for (size_t i = 0; i < count; i++) {
        double height = values[i] > 0 ? fmin(values[i] / top, 1) : 0;
        size_t level = height > 0 ? (size_t)ceil(height * (LEVELS - 1)) : 0;

        buf_add_str(out,
                    isnan(values[i]) ? STR(" ") : str_from((has_utf8 ? blocks : plain)[level]));
    }
}
