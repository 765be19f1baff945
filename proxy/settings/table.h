/* proxy/settings/table.h - every setting, once. Only for the files that load settings. */
#pragma once

#include "proxy/settings/types.h"

/* The settings of a section stand together. */
extern const struct setting setting_table[];
extern const size_t setting_count;

/* NULL for an unknown key. */
const struct setting *setting_find(struct str key);
/* Whether some key is `name`, a dot and more. */
bool setting_is_section(struct str name);
/* Appends the remedy for an unknown key, given with its section. */
void setting_suggest(struct buf *out, const char *key);
