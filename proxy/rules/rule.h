/* proxy/rules/rule.h - one rule by host and path; see docs/rules.md. Reference-counted, since a
 * fill outlives a reload. Only its counts change, so any thread may use it.
 * A request's rule is `inquiry->rule`, which is NULL if none matches. */
#pragma once

#include <stdatomic.h>

#include "base/yaml.h"
#include "proxy/rules/pattern.h"
#include "proxy/rules/treatment.h"

#define RULE_MAX_NAME 64
#define RULE_MAX_HOSTS 64
#define RULE_MAX_PARAMETERS 64
#define RULE_MAX_TEXT 256 /* Of a key's template, and of a parameter's name. */

struct rule {
    char *name;
    char *file; /* Where it was written. */
    unsigned line;

    struct pattern **hosts; /* One of them must match. */
    size_t host_count;
    struct pattern *path; /* NULL for any. */

    char *key; /* A template, or NULL. */
    char **ignored_parameters;
    size_t ignored_parameter_count;
    char *digest_group; /* Of the path, or NULL. */
    struct treatment treatment;
    bool never_stores;

    _Atomic uint64_t requests; /* Of clients, since it was read. */
    atomic_uint references;
};

/* rule_reader.c: reads one item of a list of rules. NULL after reporting its mistakes. */
struct rule *rule_read(const struct yaml_value *item, struct diagnostics *diagnostics);
/* Both accept NULL. */
struct rule *rule_ref(struct rule *rule);
void rule_release(struct rule *rule);
