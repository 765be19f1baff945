/* replay/papers/korupolu_figures.h - what each of Korupolu and Dahlin's figures varies, and whose
 * curves it shows. All is static. */
#pragma once

#include "replay/output/document.h"

enum korupolu_axis {
    VARY_CACHE_UNIFORM,
    VARY_CACHE_ZIPF,
    VARY_CACHE,
    VARY_SHARING,
    VARY_IDLE,
    VARY_GROWTH,
    VARY_LEVELS,
    VARY_DEGREE,
    VARY_EPOCH,
};

struct korupolu_curve {
    const char *name; /* Of a scheme of the simulator, or else of a placement algorithm. */
    const char *title;
};

struct korupolu_figure {
    unsigned number;
    enum korupolu_axis axis;
    const char *key;
    const char *title;
    struct column x;
    bool log_x;
    const double *values;
    size_t value_count;
    const struct korupolu_curve *curves;
    size_t curve_count;
};

/* Walks the figures, from 0; NULL ends the walk. */
const struct korupolu_figure *korupolu_figure_at(size_t index);
