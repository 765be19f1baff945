#include "proxy/http/syntax.h"

#include "base/macros.h"

#define EACH_BYTE UINT64_C(0x0101010101010101)

/* One line for each 32 characters, from NUL on. */
static const char token_characters[256] = "                                "
                                          " ! #$%&'  *+ -. 0123456789      "
                                          " ABCDEFGHIJKLMNOPQRSTUVWXYZ   ^_"
                                          "`abcdefghijklmnopqrstuvwxyz | ~ ";

bool is_token(struct str text)
{
    for (size_t i = 0; i < text.len; i++) {
        if (token_characters[(unsigned char)text.ptr[i]] <= ' ')
            return false;
    }
    return text.len > 0;
}

/* Whether eight bytes are all ASCII from the space to the tilde, as nearly all in a head are.
 * Any other sets its high bit, on subtracting a space or on adding one. */
static bool are_printable(const char *eight)
{
    uint64_t bytes;

    memcpy(&bytes, eight, sizeof bytes);
    return (((bytes - ' ' * EACH_BYTE) | (bytes + EACH_BYTE)) & (0x80 * EACH_BYTE)) == 0;
}

bool is_field_value(struct str text)
{
    size_t at = 0;

    while (at + sizeof(uint64_t) <= text.len && are_printable(text.ptr + at))
        at += sizeof(uint64_t);
    for (; at < text.len; at++) {
        unsigned char byte = (unsigned char)text.ptr[at];

        if ((byte < ' ' && byte != '\t') || byte == 0x7f)
            return false;
    }
    return true;
}

/* A quote that is never closed counts for nothing, so that it cannot hide the members after it. */
static size_t end_of_quoted(struct str text, size_t opening)
{
    for (size_t i = opening + 1; i < text.len; i++) {
        if (text.ptr[i] == '"')
            return i;
        if (text.ptr[i] == '\\')
            i++;
    }
    return 0;
}

static size_t end_of_member(struct str text)
{
    bool quotes_close = true;

    for (size_t i = 0; i < text.len; i++) {
        if (text.ptr[i] == ',')
            return i;
        if (text.ptr[i] == '"' && quotes_close) {
            size_t closing = end_of_quoted(text, i);

            quotes_close = closing != 0;
            i = MAX(i, closing);
        }
    }
    return text.len;
}

bool list_next_member(struct str *rest, struct str *member)
{
    while (rest->len > 0) {
        size_t end = end_of_member(*rest);

        *member = str_trim(str_first(*rest, end));
        *rest = str_skip(*rest, end + 1);
        if (member->len > 0)
            return true;
    }
    return false;
}

bool list_has_member(struct str list, struct str wanted)
{
    struct str member;

    while (list_next_member(&list, &member)) {
        if (str_equal_nocase(member, wanted))
            return true;
    }
    return false;
}

struct str unquote(struct str text)
{
    if (text.len >= 2 && text.ptr[0] == '"' && text.ptr[text.len - 1] == '"')
        return (struct str){text.ptr + 1, text.len - 2};
    return text;
}

bool parse_seconds(struct str text, int64_t *seconds)
{
    int64_t value = 0;

    for (size_t i = 0; i < text.len; i++) {
        if (!ascii_is_digit(text.ptr[i]))
            return false;
        value = MIN(value * 10 + (text.ptr[i] - '0'), MOST_SECONDS);
    }
    *seconds = value;
    return text.len > 0;
}
