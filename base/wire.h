/* base/wire.h - little-endian numbers and counted strings, for messages between processes.
 * Any thread may call. */
#pragma once

#include "base/buf.h"

void wire_put_u8(struct buf *out, uint8_t value);
void wire_put_u16(struct buf *out, uint16_t value);
void wire_put_u32(struct buf *out, uint32_t value);
void wire_put_u64(struct buf *out, uint64_t value);
void wire_put_float(struct buf *out, float value);
/* A 32-bit length, then the bytes. */
void wire_put_str(struct buf *out, struct str value);

/* Reading past the end yields zeros and sets `failed`, so a decoder checks once, at its end. */
struct wire_reader {
    struct str rest;
    bool failed;
};

uint8_t wire_get_u8(struct wire_reader *in);
uint16_t wire_get_u16(struct wire_reader *in);
uint32_t wire_get_u32(struct wire_reader *in);
uint64_t wire_get_u64(struct wire_reader *in);
/* Infinities and NaN fail. */
float wire_get_float(struct wire_reader *in);
/* Both return views into the input. */
struct str wire_get_bytes(struct wire_reader *in, size_t count);
struct str wire_get_str(struct wire_reader *in);
