/* base/error.h - why something failed, in words for a person. The caller owns the struct. */
#pragma once

#include <stdbool.h>

#include "base/macros.h"

struct error {
    char text[400];
};

/* Longer text is cut. */
PRINTF_LIKE(2, 3) void error_format(struct error *err, const char *format, ...);

static inline bool error_failure(void)
{
    return false;
}

/* The same as an expression that is false, so that a function can `return error_set(...)`. */
#define error_set(err, ...) (error_format((err), __VA_ARGS__), error_failure())
