/* replay/live/content.h - the bodies of a replay: bytes that depend on a seed and on their offset,
 * so that a swapped, shifted or repeated piece shows. Any thread may call. */
#pragma once

#include "base/str.h"

void content_fill(uint64_t seed, uint64_t offset, char *out, size_t count);

/* How many of the leading bytes of `piece` are those that belong at `offset`. */
size_t content_match(uint64_t seed, uint64_t offset, struct str piece);
