/* proxy/settings/types.h - how each kind of setting is read from text. No I/O.
 * Only for the files that load settings. */
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "base/units.h"
#include "base/yaml.h"

#define SETTING_MAX_ITEMS 100000 /* In one list. */

struct setting;

/* One value, or one item of a list, on its way into a field of struct settings. */
struct reading {
    const struct setting *setting;
    struct str text;      /* Not empty, and without blanks at either end. */
    struct str directory; /* Where relative paths start: empty, or ending in a slash. */
    void *field;
    struct error problem; /* "cause; remedy": an error after a failure, else a warning or empty. */
};

struct setting_type {
    bool is_list;
    /* For a list, appends one item. */
    bool (*read)(struct reading *reading);
    /* For a setting whose items have keys of their own; NULL for any other. */
    void (*read_nested)(void *field, const struct yaml_value *value,
                        struct diagnostics *diagnostics);
    /* Leaves the field empty. NULL if it owns nothing. */
    void (*release)(void *field);
    /* NULL unless the setting's `least` and `most` apply. */
    struct unit_text (*format)(uint64_t value);
    const char *const *words; /* Of a choice, in its enum's order. */
    size_t word_count;
};

struct setting {
    const char *key; /* "workers", or with its section, "cache.memory". */
    const struct setting_type *type;
    size_t offset; /* Of its field in struct settings. */
    size_t size;   /* Likewise. */
    bool reloads;  /* Otherwise a change needs a restart. */
    uint64_t least;
    uint64_t most;
    const char *preset;     /* The default, as it would be written. */
    const char *if_missing; /* Without a preset, what holds instead, in words. */
    const char *help;
};

/* Each with the type of its field. */
extern const struct setting_type count_type;        /* uint64_t */
extern const struct setting_type size_type;         /* uint64_t */
extern const struct setting_type duration_type;     /* int64_t */
extern const struct setting_type fraction_type;     /* double */
extern const struct setting_type weight_type;       /* double */
extern const struct setting_type switch_type;       /* bool */
extern const struct setting_type name_type;         /* char * */
extern const struct setting_type realm_type;        /* char * */
extern const struct setting_type path_type;         /* char * */
extern const struct setting_type paths_type;        /* struct path_list */
extern const struct setting_type log_type;          /* char * */
extern const struct setting_type log_format_type;   /* enum access_log_format */
extern const struct setting_type policy_type;       /* enum cache_policy */
extern const struct setting_type objective_type;    /* enum objective */
extern const struct setting_type hybrid_type;       /* enum hybrid */
extern const struct setting_type route_type;        /* enum route_mode */
extern const struct setting_type encryption_type;   /* enum encryption */
extern const struct setting_type algorithm_type;    /* const struct placement_algorithm * */
extern const struct setting_type listen_type;       /* struct endpoint_list */
extern const struct setting_type name_servers_type; /* struct endpoint_list */
extern const struct setting_type admin_type;        /* struct endpoint */
extern const struct setting_type networks_type;     /* struct network_list */
extern const struct setting_type ports_type;        /* struct port_list */
extern const struct setting_type destinations_type; /* struct destination_list */
extern const struct setting_type origins_type;      /* struct origin_list */
extern const struct setting_type rules_type;        /* struct rulebook */
extern const struct setting_type presets_type;      /* struct preset_list */
extern const struct setting_type mirrors_type;      /* struct mirror_list */
extern const struct setting_type proxy_type;        /* struct proxy_address */
extern const struct setting_type redis_type;        /* struct redis_address */

/* The arguments for "%.*s": the text, short enough to leave room for the remedy. */
#define READING_TEXT(reading) STR_ARG(str_first((reading)->text, 100))
#define reading_fail(reading, ...) error_set(&(reading)->problem, __VA_ARGS__)

/* "off", or another of YAML's words for false. */
bool means_off(struct str text);
/* Whether the character may stand in a node's name or a domain. */
bool is_name_character(char c);
