/* replay/sim/schemes.h - every scheme, for schemes.c to list. */
#pragma once

#include "replay/sim/scheme.h"

extern const struct scheme default_scheme;
extern const struct scheme alone_lru_scheme;
extern const struct scheme siblings_lru_scheme;
extern const struct scheme siblings_gdsf_scheme;
extern const struct scheme siblings_s3fifo_scheme;
extern const struct scheme hash_lru_scheme;
extern const struct scheme hash_gdsf_scheme;
extern const struct scheme infinite_scheme;
