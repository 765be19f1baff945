/* replay/sim/schemes.h - every scheme, for schemes.c to list. */
#pragma once

#include "replay/sim/scheme.h"

extern const struct scheme default_scheme;
extern const struct scheme siblings_lru_scheme;
