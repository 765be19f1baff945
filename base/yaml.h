/* base/yaml.h - a YAML or JSON file as a tree of values that know their lines.
 * The root owns the tree, which any thread may read. */
#pragma once

#include "base/diagnostics.h"

#define YAML_MAX_DEPTH 128 /* Of lists and maps inside each other. */
#define YAML_MAX_ANCHORS 1024
#define YAML_MAX_ALIAS_BYTES (16 * MIB) /* Of all the copies that aliases stand for. */

enum yaml_kind {
    YAML_SCALAR,
    YAML_LIST,
    YAML_MAP,
};

struct yaml_value {
    enum yaml_kind kind;
    struct place where;       /* In a map, where the key stands. */
    char *key;                /* In a map, else NULL. Keys of one map differ. */
    char *text;               /* Of a scalar, else NULL. Empty if left out or null. */
    struct yaml_value *items; /* Of a list or map, in the file's order. */
    size_t count;
};

/* Both return NULL after reporting a mistake. An empty file is an empty map. `path` and `name`
 * are borrowed for as long as the values' places are used. */
struct yaml_value *yaml_read_file(const char *path, size_t max_bytes,
                                  struct diagnostics *diagnostics);
struct yaml_value *yaml_read_text(const char *name, struct str text,
                                  struct diagnostics *diagnostics);
/* Accepts NULL. */
void yaml_free(struct yaml_value *root);

/* NULL if `map` is not a map or lacks the key. */
const struct yaml_value *yaml_get(const struct yaml_value *map, const char *key);
/* Reports each key of `map` that is not in `known`, with the nearest one that is. */
void yaml_check_keys(const struct yaml_value *map, const char *const *known, size_t count,
                     struct diagnostics *diagnostics);
