/* proxy/rules/presets.h - rules that come with the program, and the operator's mirrors for them;
 * see docs/presets.md. Zeroed, both lists are empty. No I/O. Any thread may call. */
#pragma once

#include "proxy/rules/preset_files.h"
#include "proxy/rules/rulebook.h"

#define MOST_MIRRORS 100 /* Of all presets together. */
#define LONGEST_MIRROR 200
#define DEEPEST_MIRROR 10 /* Folders in its path. */

struct preset_list {
    const struct embedded_file **items;
    size_t count;
};

struct mirror {
    const struct embedded_file *preset;
    size_t number; /* Among that preset's, from 1. */
    char *host;    /* As rules see it. */
    char *folder;  /* Empty, or from its first slash and without a last one. */
};

struct mirror_list {
    struct mirror *items;
    size_t count;
};

/* NULL, with "cause; remedy", if there is none of that name. */
const struct embedded_file *preset_find(struct str name, struct error *err);
struct str preset_name(const struct embedded_file *preset);

/* A preset that is there already keeps its place. */
void preset_list_add(struct preset_list *list, const struct embedded_file *preset);
bool preset_list_has(const struct preset_list *list, const struct embedded_file *preset);
void preset_list_free(struct preset_list *list);

/* Appends the mirrors in a map from presets' names to URLs, and reports every mistake. */
void mirror_list_read(struct mirror_list *list, const struct yaml_value *map,
                      struct diagnostics *diagnostics);
void mirror_list_free(struct mirror_list *list);

/* Appends each rule of each preset, as PRESET.RULE, and behind it a copy for each mirror, as
 * PRESET.RULE.mirror-NUMBER. */
void presets_add_rules(const struct preset_list *presets, const struct mirror_list *mirrors,
                       struct rulebook *book, struct diagnostics *diagnostics);
