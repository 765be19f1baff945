#include "base/text.h"

#include <iconv.h>

#include "base/alloc.h"

/* NULL unless it is a wide one. Without a mark, the zeros of two ASCII characters tell. */
static const char *encoding_of(struct str saved)
{
    const char *c = saved.ptr;

    if (str_starts_with(saved, STR("\xff\xfe\0\0")))
        return "UTF-32LE";
    if (str_starts_with(saved, STR("\0\0\xfe\xff")))
        return "UTF-32BE";
    if (str_starts_with(saved, STR("\xff\xfe")) ||
        (saved.len >= 4 && c[0] && !c[1] && c[2] && !c[3]))
        return "UTF-16LE";
    if (str_starts_with(saved, STR("\xfe\xff")) ||
        (saved.len >= 4 && !c[0] && c[1] && !c[2] && c[3]))
        return "UTF-16BE";
    return NULL;
}

/* Appends nothing if the text is not what it seemed. */
static bool convert(struct str saved, const char *encoding, struct buf *out)
{
    iconv_t converter = iconv_open("UTF-8", encoding);

    if ((intptr_t)converter == -1)
        return false;

    size_t room = 2 * saved.len;
    char *converted = xcalloc(room, 1);
    char *to = converted;
    char *from = (char *)saved.ptr; /* iconv() only reads it. */
    bool is_whole = iconv(converter, &from, &saved.len, &to, &room) != (size_t)-1;

    if (is_whole)
        buf_add(out, converted, (size_t)(to - converted));
    free(converted);
    iconv_close(converter);
    return is_whole;
}

void text_normalise(struct str saved, struct buf *out)
{
    const char *encoding = encoding_of(saved);
    struct buf converted = {0};
    struct str rest = saved;

    if (encoding != NULL && convert(saved, encoding, &converted))
        rest = buf_str(&converted);
    (void)str_consume(&rest, STR(UTF8_BYTE_ORDER_MARK));
    while (str_contains(rest, '\r')) {
        buf_add_str(out, str_cut(&rest, '\r'));
        buf_add_char(out, '\n');
        (void)str_consume(&rest, STR("\n"));
    }
    buf_add_str(out, rest);
    buf_free(&converted);
}

/* Up to the last @ before a blank, since a carelessly written password may hold any other sign. */
void text_hide_logins(struct str message, struct buf *out)
{
    const char *slashes;

    while (message.len > 0 && (slashes = memmem(message.ptr, message.len, "://", 3)) != NULL) {
        size_t shown = (size_t)(slashes - message.ptr) + strlen("://");

        buf_add_str(out, str_first(message, shown));
        message = str_skip(message, shown);

        struct str rest = message;
        struct str word = str_cut(&rest, ' ');
        const char *at = memrchr(word.ptr, '@', word.len);
        bool is_advice = str_starts_with(word, STR("[")); /* As in [USER:PASSWORD@]HOST. */
        size_t hidden = at != NULL && !is_advice ? (size_t)(at - word.ptr) : 0;

        if (hidden > 0)
            buf_add_str(out, STR("***"));
        buf_add_str(out, str_skip(word, hidden));
        message = str_skip(message, word.len);
    }
    buf_add_str(out, message);
}
