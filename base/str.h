/* base/str.h - views of bytes that someone else owns. A view need not end in NUL.
 * Case is ASCII case, whatever the locale. Any thread may call. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "base/macros.h"

struct str {
    const char *ptr; /* May be NULL when len is 0. */
    size_t len;
};

/* A view of a string literal; STR_INIT is for static initialisers. */
#define STR_INIT(literal)               \
    {                                   \
        "" literal, sizeof(literal) - 1 \
    }
#define STR(literal) ((struct str)STR_INIT(literal))
/* The arguments for "%.*s". */
#define STR_ARG(view) (int)(view).len, ((view).len > 0 ? (view).ptr : "")

static inline struct str str_from(const char *text)
{
    return (struct str){text, strlen(text)};
}

static inline char ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

static inline bool ascii_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool ascii_is_letter(char c)
{
    return ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z';
}

static inline bool str_equal(struct str a, struct str b)
{
    return a.len == b.len && (a.len == 0 || memcmp(a.ptr, b.ptr, a.len) == 0);
}

static inline bool str_equal_nocase(struct str a, struct str b)
{
    if (a.len != b.len)
        return false;
    for (size_t i = 0; i < a.len; i++) {
        if (ascii_lower(a.ptr[i]) != ascii_lower(b.ptr[i]))
            return false;
    }
    return true;
}

/* The first `count` bytes, and what follows them. `count` may exceed the length. */
static inline struct str str_first(struct str text, size_t count)
{
    return (struct str){text.ptr, MIN(count, text.len)};
}

static inline struct str str_skip(struct str text, size_t count)
{
    if (text.len == 0)
        return text;
    count = MIN(count, text.len);
    return (struct str){text.ptr + count, text.len - count};
}

static inline bool str_starts_with(struct str text, struct str prefix)
{
    return str_equal(str_first(text, prefix.len), prefix);
}

static inline bool str_ends_with(struct str text, struct str suffix)
{
    return text.len >= suffix.len && str_equal(str_skip(text, text.len - suffix.len), suffix);
}

bool str_contains(struct str text, char c);

/* Without the spaces and tabs at either end. */
struct str str_trim(struct str text);

/* Returns what stands before the first `separator`, or everything, and leaves in *rest what
 * follows it. */
struct str str_cut(struct str *rest, char separator);
/* If *text starts with `prefix`, drops it and returns true. */
bool str_consume(struct str *text, struct str prefix);

/* Decimal digits and nothing else. False when empty or too large. */
bool str_to_u64(struct str text, uint64_t *value);
/* The same for hexadecimal digits. */
bool str_hex_to_u64(struct str text, uint64_t *value);

/* Returns where the copy ends. */
static inline char *str_copy_to(char *out, struct str text)
{
    if (text.len > 0)
        memcpy(out, text.ptr, text.len);
    return out + text.len;
}

/* A copy that ends in NUL, for the caller to free. */
char *str_dup(struct str text);

/* What some editors put at the start of a file. */
#define UTF8_BYTE_ORDER_MARK "\xef\xbb\xbf"
