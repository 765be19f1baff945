/* replay/output/axis.h - a plot's scale, with round values to mark on it. Pure. */
#pragma once

#include "replay/output/document.h"

#define AXIS_MAX_TICKS 12

struct axis {
    bool logarithmic;
    double low; /* Below high. */
    double high;
    double ticks[AXIS_MAX_TICKS];
    size_t tick_count;
};

/* Covers `least` to `most`, which are finite, and above 0 if it is logarithmic. Sizes are marked at
 * powers of two. */
struct axis axis_covering(double least, double most, bool logarithmic, enum column_type type);
/* From 0 at the low end to 1 at the high one. */
double axis_position(const struct axis *axis, double value);
