#include "base/wire.h"

#include <math.h>

static void put_number(struct buf *out, uint64_t value, size_t width)
{
    unsigned char bytes[sizeof value];

    for (size_t i = 0; i < width; i++)
        bytes[i] = (unsigned char)(value >> (8 * i));
    buf_add(out, bytes, width);
}

void wire_put_u8(struct buf *out, uint8_t value)
{
    put_number(out, value, sizeof value);
}

void wire_put_u16(struct buf *out, uint16_t value)
{
    put_number(out, value, sizeof value);
}

void wire_put_u32(struct buf *out, uint32_t value)
{
    put_number(out, value, sizeof value);
}

void wire_put_u64(struct buf *out, uint64_t value)
{
    put_number(out, value, sizeof value);
}

void wire_put_float(struct buf *out, float value)
{
    uint32_t bits;

    memcpy(&bits, &value, sizeof bits);
    wire_put_u32(out, bits);
}

void wire_put_str(struct buf *out, struct str value)
{
    wire_put_u32(out, (uint32_t)value.len);
    buf_add_str(out, value);
}

struct str wire_get_bytes(struct wire_reader *in, size_t count)
{
    if (in->failed || count > in->rest.len) {
        in->failed = true;
        return STR("");
    }
    struct str bytes = str_first(in->rest, count);
    in->rest = str_skip(in->rest, count);
    return bytes;
}

static uint64_t get_number(struct wire_reader *in, size_t width)
{
    struct str bytes = wire_get_bytes(in, width);
    uint64_t value = 0;

    for (size_t i = 0; i < bytes.len; i++)
        value |= (uint64_t)(unsigned char)bytes.ptr[i] << (8 * i);
    return value;
}

uint8_t wire_get_u8(struct wire_reader *in)
{
    return (uint8_t)get_number(in, sizeof(uint8_t));
}

uint16_t wire_get_u16(struct wire_reader *in)
{
    return (uint16_t)get_number(in, sizeof(uint16_t));
}

uint32_t wire_get_u32(struct wire_reader *in)
{
    return (uint32_t)get_number(in, sizeof(uint32_t));
}

uint64_t wire_get_u64(struct wire_reader *in)
{
    return get_number(in, sizeof(uint64_t));
}

float wire_get_float(struct wire_reader *in)
{
    uint32_t bits = wire_get_u32(in);
    float value;

    memcpy(&value, &bits, sizeof value);
    if (isfinite(value))
        return value;
    in->failed = true;
    return 0;
}

struct str wire_get_str(struct wire_reader *in)
{
    return wire_get_bytes(in, wire_get_u32(in));
}
