/* base/yaml_json.h - rewrites JSON where libyaml would misread it. Any thread may call. */
#pragma once

#include "base/buf.h"

bool yaml_looks_like_json(struct str text);
/* JSON escapes a character beyond U+FFFF as two surrogates. libyaml knows only \UXXXXXXXX. */
void yaml_join_surrogates(struct str json, struct buf *out);
