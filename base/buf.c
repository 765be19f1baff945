#include "base/buf.h"

#include <limits.h>
#include <stdio.h>

#include "base/alloc.h"

#define FIRST_CAPACITY 120

void buf_free(struct buf *buf)
{
    free(buf->data);
    *buf = (struct buf){0};
}

void buf_truncate(struct buf *buf, size_t len)
{
    if (len < buf->len) {
        buf->len = len;
        buf->data[len] = '\0';
    }
}

void buf_drop_front(struct buf *buf, size_t count)
{
    if (count < buf->len)
        memmove(buf->data, buf->data + count, buf->len - count);
    buf_truncate(buf, buf->len - MIN(count, buf->len));
}

/* Lengthens the buffer and returns the new bytes for the caller to fill. */
static char *extend(struct buf *buf, size_t count)
{
    size_t start = buf->len;

    buf->len += count;
    if (buf->data == NULL || buf->len >= buf->capacity)
        buf->data = xgrow(buf->data, &buf->capacity, MAX(buf->len + 1, FIRST_CAPACITY), 1);
    buf->data[buf->len] = '\0';
    return buf->data + start;
}

void buf_add(struct buf *buf, const void *bytes, size_t count)
{
    if (count > 0)
        memcpy(extend(buf, count), bytes, count);
}

void buf_add_str(struct buf *buf, struct str text)
{
    buf_add(buf, text.ptr, text.len);
}

void buf_add_char(struct buf *buf, char c)
{
    *extend(buf, 1) = c;
}

void buf_add_lower(struct buf *buf, struct str text)
{
    char *out = extend(buf, text.len);

    for (size_t i = 0; i < text.len; i++)
        out[i] = ascii_lower(text.ptr[i]);
}

void buf_add_decimal(struct buf *buf, uint64_t number)
{
    char digits[20];
    size_t start = sizeof digits;

    do {
        digits[--start] = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);
    buf_add(buf, digits + start, sizeof digits - start);
}

void buf_add_escaped(struct buf *buf, struct str text, const char *also)
{
    static const char hex[] = "0123456789ABCDEF";
    bool is_listed[UCHAR_MAX + 1] = {false};
    size_t plain_from = 0;

    for (; *also != '\0'; also++)
        is_listed[(unsigned char)*also] = true;
    for (size_t i = 0; i < text.len; i++) {
        unsigned char byte = (unsigned char)text.ptr[i];

        if (byte >= ' ' && byte <= '~' && !is_listed[byte])
            continue;
        buf_add(buf, text.ptr + plain_from, i - plain_from);
        buf_add(buf, (char[]){'%', hex[byte >> 4], hex[byte & 15]}, 3);
        plain_from = i + 1;
    }
    buf_add_str(buf, str_skip(text, plain_from));
}

void buf_vprintf(struct buf *buf, const char *format, va_list arguments)
{
    va_list measuring;

    va_copy(measuring, arguments);
    int length = vsnprintf(NULL, 0, format, measuring);
    va_end(measuring);
    if (length > 0)
        (void)vsnprintf(extend(buf, (size_t)length), (size_t)length + 1, format, arguments);
}

void buf_printf(struct buf *buf, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    buf_vprintf(buf, format, arguments);
    va_end(arguments);
}
