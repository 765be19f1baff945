/* replay/sim/schemes.h - every scheme, for schemes.c to list. */
#pragma once

#include "replay/sim/scheme.h"

extern const struct scheme default_scheme;
extern const struct scheme alone_lru_scheme;
extern const struct scheme siblings_lru_scheme;
extern const struct scheme siblings_gdsf_scheme;
extern const struct scheme siblings_gdsf_shared_scheme;
extern const struct scheme siblings_s3fifo_scheme;
extern const struct scheme hash_lru_scheme;
extern const struct scheme hash_gdsf_scheme;
extern const struct scheme infinite_scheme;

extern const struct scheme replace_lru_scheme;
extern const struct scheme replace_greedy_dual_scheme;
extern const struct scheme replace_hierarchical_scheme;
/* It counts requests. In a copy whose variant is a `struct problem`, it goes by that one's wants.
 */
extern const struct scheme replace_lfu_scheme;
/* Walks those named USE-ALGORITHM-PREDICTION, from 0; NULL ends the walk. */
const struct scheme *classic_placement_scheme_at(size_t index);
