/* replay/samples.h - counts mishaps of one kind, and keeps the words for the first few.
 * Zeroed, it is empty. It owns no memory. One thread at a time. */
#pragma once

#include "base/macros.h"
#include "base/str.h"

#define SAMPLES_KEPT 5

struct samples {
    uint64_t count;
    char text[SAMPLES_KEPT][800]; /* Printable ASCII. */
};

/* The message is followed by the start of `evidence`, if there is any. Both may hold any bytes. */
PRINTF_LIKE(3, 4)
void samples_add(struct samples *samples, struct str evidence, const char *format, ...);

static inline size_t samples_kept(const struct samples *samples)
{
    return (size_t)MIN(samples->count, SAMPLES_KEPT);
}

/* Logs each kept sample as a warning, and then how many more of `what` there were. */
void samples_log(const struct samples *samples, const char *what);
