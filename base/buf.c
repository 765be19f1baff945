#include "base/buf.h"

#include <limits.h>
#include <stdio.h>

#include "base/alloc.h"

#define FIRST_CAPACITY 128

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

void buf_reserve(struct buf *buf, size_t count)
{
    buf->data = xgrow(buf->data, &buf->capacity, MAX(buf->len + count + 1, FIRST_CAPACITY), 1);
    buf->data[buf->len] = '\0';
}

void buf_add_lower(struct buf *buf, struct str text)
{
    char *out = buf_extend(buf, text.len);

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
    char first_try[FIRST_CAPACITY * 2];
    va_list again;

    va_copy(again, arguments);

    int result = vsnprintf(first_try, sizeof first_try, format, arguments);
    size_t length = (size_t)MAX(result, 0);

    if (length < sizeof first_try)
        buf_add(buf, first_try, length);
    else
        (void)vsnprintf(buf_extend(buf, length), length + 1, format, again);
    va_end(again);
}

void buf_printf(struct buf *buf, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    buf_vprintf(buf, format, arguments);
    va_end(arguments);
}
