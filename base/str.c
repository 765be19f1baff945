#include "base/str.h"

#include "base/alloc.h"

bool str_contains(struct str text, char c)
{
    return text.len > 0 && memchr(text.ptr, c, text.len) != NULL;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

struct str str_trim(struct str text)
{
    while (text.len > 0 && is_blank(text.ptr[0]))
        text = str_skip(text, 1);
    while (text.len > 0 && is_blank(text.ptr[text.len - 1]))
        text.len--;
    return text;
}

struct str str_cut(struct str *rest, char separator)
{
    const char *found = rest->len > 0 ? memchr(rest->ptr, separator, rest->len) : NULL;
    struct str before = str_first(*rest, found != NULL ? (size_t)(found - rest->ptr) : rest->len);

    *rest = str_skip(*rest, before.len + 1);
    return before;
}

bool str_consume(struct str *text, struct str prefix)
{
    if (!str_starts_with(*text, prefix))
        return false;
    *text = str_skip(*text, prefix.len);
    return true;
}

static unsigned digit_value(char c)
{
    if (ascii_is_digit(c))
        return (unsigned)(c - '0');
    return ascii_is_letter(c) ? (unsigned)(ascii_lower(c) - 'a') + 10 : UINT8_MAX;
}

static bool parse_digits(struct str text, unsigned base, uint64_t *value)
{
    uint64_t number = 0;

    for (size_t i = 0; i < text.len; i++) {
        unsigned digit = digit_value(text.ptr[i]);

        if (digit >= base || __builtin_mul_overflow(number, base, &number) ||
            __builtin_add_overflow(number, digit, &number))
            return false;
    }
    if (text.len > 0)
        *value = number;
    return text.len > 0;
}

bool str_to_u64(struct str text, uint64_t *value)
{
    return parse_digits(text, 10, value);
}

bool str_hex_to_u64(struct str text, uint64_t *value)
{
    return parse_digits(text, 16, value);
}

char *str_dup(struct str text)
{
    char *copy = xmalloc(text.len + 1);

    *str_copy_to(copy, text) = '\0';
    return copy;
}
