/* tests/fuzz/fuzz.h - what the libFuzzer targets share. */
#pragma once

#include <assert.h>
#include <stdlib.h>

#include "base/buf.h"

#ifdef NDEBUG
#error "the targets state their invariants with assert()"
#endif

#define NOW_S INT64_C(1700000000)
#define NOW_MS (NOW_S * 1000)

/* Each target defines it. */
static void fuzz(struct str input);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
// NOLINTNEXTLINE(misc-definitions-in-headers): a program has one source file.
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz((struct str){(const char *)data, size});
    return 0;
}

static inline bool lies_within(struct str part, struct str whole)
{
    return part.len == 0 || (part.ptr >= whole.ptr && part.ptr + part.len <= whole.ptr + whole.len);
}

/* Whether it would stay one line in a head or a log. */
static inline bool is_one_line(struct str text)
{
    return !str_contains(text, '\r') && !str_contains(text, '\n') && !str_contains(text, '\0');
}
