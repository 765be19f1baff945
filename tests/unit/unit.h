/* tests/unit/unit.h - cmocka, with what it needs included first, and assertions on our types. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/macros.h"
#include "base/str.h"

/* Opens a test function; most have no use for cmocka's state. */
#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_str(view, text)                                                          \
    do {                                                                                \
        struct str actual_ = (view);                                                    \
        if (!str_equal(actual_, str_from(text)))                                        \
            fail_msg("\"%.*s\" is not \"%s\"", STR_ARG(actual_), (const char *)(text)); \
    } while (0)

#define assert_contains(text, part)                                     \
    do {                                                                \
        if (strstr((text), (part)) == NULL)                             \
            fail_msg("\"%s\" does not contain \"%s\"", (text), (part)); \
    } while (0)
