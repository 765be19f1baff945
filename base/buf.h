/* base/buf.h - a growing run of bytes. Zeroed, it is empty. One thread at a time. */
#pragma once

#include <stdarg.h>

#include "base/macros.h"
#include "base/str.h"

struct buf {
    char *data; /* NULL until something is added; after that a NUL always follows the bytes. */
    size_t len;
    size_t capacity;
};

/* Leaves the buffer empty and usable. */
void buf_free(struct buf *buf);
/* Keeps the first `len` bytes and the memory. */
void buf_truncate(struct buf *buf, size_t len);
void buf_drop_front(struct buf *buf, size_t count);

/* Makes room for that many more bytes. */
void buf_reserve(struct buf *buf, size_t count);

/* Lengthens the buffer, and returns the new bytes for the caller to fill. */
static inline char *buf_extend(struct buf *buf, size_t count)
{
    if (buf->data == NULL || buf->len + count >= buf->capacity)
        buf_reserve(buf, count);

    char *added = buf->data + buf->len;

    buf->len += count;
    added[count] = '\0';
    return added;
}

static inline void buf_add(struct buf *buf, const void *bytes, size_t count)
{
    if (count > 0)
        memcpy(buf_extend(buf, count), bytes, count);
}

static inline void buf_add_str(struct buf *buf, struct str text)
{
    buf_add(buf, text.ptr, text.len);
}

static inline void buf_add_char(struct buf *buf, char c)
{
    *buf_extend(buf, 1) = c;
}

void buf_add_lower(struct buf *buf, struct str text);
void buf_add_decimal(struct buf *buf, uint64_t number);
/* Writes each byte that is not printable ASCII, and each one in `also`, as %XX. */
void buf_add_escaped(struct buf *buf, struct str text, const char *also);
PRINTF_LIKE(2, 3) void buf_printf(struct buf *buf, const char *format, ...);
PRINTF_LIKE(2, 0) void buf_vprintf(struct buf *buf, const char *format, va_list arguments);

/* Both are valid until the buffer next changes. */
static inline struct str buf_str(const struct buf *buf)
{
    return (struct str){buf->data, buf->len};
}

static inline const char *buf_text(const struct buf *buf)
{
    return buf->data != NULL ? buf->data : "";
}
