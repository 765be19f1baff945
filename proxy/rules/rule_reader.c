/* proxy/rules/rule_reader.c - reads a rule from YAML, and reports its mistakes. */
#include "proxy/rules/rule.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/units.h"
#include "proxy/rules/keys.h"
#include "proxy/settings/types.h"

#define LONGEST_LIFETIME_MS (3650 * DAY_MS)

static const char *const known_keys[] = {
    "name",
    "host",
    "path",
    "key",
    "ignore_query",
    "lifetime",
    "default_lifetime",
    "ignore_client_reload",
    "always_revalidate",
    "never_store",
    "share_private_responses",
    "verify_digest",
};

/* One rule being read. */
struct rule_reader {
    const struct yaml_value *item;
    struct diagnostics *diagnostics;
    struct rule *rule;
};

static void refuse(const struct rule_reader *reader, const char *key, struct place where,
                   const char *problem)
{
    diagnose_error(reader->diagnostics, where, "rules: %s: %s", key, problem);
}

/* NULL after reporting that it is not one piece of text. */
static const char *text_of(const struct rule_reader *reader, const char *key,
                           const struct yaml_value *value)
{
    if (value->kind != YAML_SCALAR)
        refuse(reader, key, value->where, "this is not plain text; put it in single quotes");
    else if (value->text[0] == '\0')
        refuse(reader, key, value->where, "a value is missing; give one, or leave the key out");
    else
        return value->text;
    return NULL;
}

/* NULL unless the key is given, as one piece of text. */
static const struct yaml_value *get_text(const struct rule_reader *reader, const char *key)
{
    const struct yaml_value *value = yaml_get(reader->item, key);

    return value != NULL && text_of(reader, key, value) != NULL ? value : NULL;
}

/* The items of a list, or the one value that is given in its place. */
static const struct yaml_value *get_items(const struct rule_reader *reader, const char *key,
                                          size_t most, size_t *count)
{
    const struct yaml_value *value = yaml_get(reader->item, key);
    struct error err;

    *count = value != NULL;
    if (value == NULL || value->kind != YAML_LIST)
        return value;
    *count = value->count;
    if (value->count == 0 || value->count > most) {
        error_format(&err, "the list has %zu items; give 1 to %zu", value->count, most);
        refuse(reader, key, value->where, err.text);
        *count = 0;
    }
    return value->items;
}

static bool get_switch(const struct rule_reader *reader, const char *key)
{
    const struct yaml_value *value = get_text(reader, key);
    bool on = false;

    if (value == NULL)
        return false;

    struct reading reading = {.text = str_from(value->text), .field = &on};

    if (!switch_type.read(&reading))
        refuse(reader, key, value->where, reading.problem.text);
    return on;
}

static void read_name(const struct rule_reader *reader)
{
    const struct yaml_value *value = get_text(reader, "name");
    struct error err;

    if (value == NULL)
        return;

    size_t length = 0;

    while (is_name_character(value->text[length]))
        length++;
    if (value->text[length] != '\0' || length > RULE_MAX_NAME) {
        error_format(&err, "use up to %d letters, digits, \"-\", \"_\" and \".\"", RULE_MAX_NAME);
        refuse(reader, "name", value->where, err.text);
    }
    reader->rule->name = xstrdup(value->text);
}

static struct pattern *read_pattern(const struct rule_reader *reader, const char *key,
                                    const struct yaml_value *value, enum pattern_case letters)
{
    const char *text = text_of(reader, key, value);
    struct error err;

    if (text == NULL)
        return NULL;

    struct pattern *pattern = pattern_compile(str_from(text), letters, &err);

    if (pattern == NULL)
        refuse(reader, key, value->where, err.text);
    return pattern;
}

/* Whoever registers "deb-debian.org" would be taken for a mirror. */
static bool has_bare_dot(const char *pattern)
{
    for (const char *dot = strchr(pattern, '.'); dot != NULL; dot = strchr(dot + 1, '.')) {
        if (dot > pattern && (ascii_is_letter(dot[-1]) || ascii_is_digit(dot[-1])) &&
            (ascii_is_letter(dot[1]) || ascii_is_digit(dot[1])))
            return true;
    }
    return false;
}

static void read_hosts(const struct rule_reader *reader)
{
    struct rule *rule = reader->rule;
    const struct yaml_value *items = get_items(reader, "host", RULE_MAX_HOSTS, &rule->host_count);

    rule->hosts = xcalloc(rule->host_count + 1, sizeof(struct pattern *));
    for (size_t i = 0; i < rule->host_count; i++) {
        rule->hosts[i] = read_pattern(reader, "host", &items[i], PATTERN_ANY_CASE);
        if (rule->hosts[i] == NULL)
            continue;
        if (strchr(items[i].text, '/') != NULL && strstr(items[i].text, "[^") == NULL)
            refuse(reader, "host", items[i].where,
                   "no host has a \"/\"; leave out the scheme, and give the folder as path");
        else if (has_bare_dot(items[i].text))
            diagnose_warning(reader->diagnostics, items[i].where,
                             "rules: host: a \".\" matches any character; write \"\\.\" for a dot");
    }
}

static void read_path_and_key(const struct rule_reader *reader)
{
    const struct yaml_value *path = yaml_get(reader->item, "path");
    struct rule *rule = reader->rule;
    struct error err;

    if (path != NULL)
        rule->path = read_pattern(reader, "path", path, PATTERN_EXACT_CASE);
    if (path != NULL && rule->path != NULL && !pattern_may_begin_with(rule->path, '/'))
        refuse(reader, "path", path->where,
               "it must match the whole path, from its first \"/\"; begin it with / or .*");

    const struct yaml_value *key = get_text(reader, "key");

    if (key == NULL)
        return;
    rule->key = xstrdup(key->text);
    rule->treatment.keying = KEYING_MERGED;
    if (strlen(key->text) > RULE_MAX_TEXT) {
        error_format(&err, "it is too long; use at most %d characters", RULE_MAX_TEXT);
        refuse(reader, "key", key->where, err.text);
    } else if (path == NULL && strchr(key->text, '$') == NULL) {
        refuse(reader, "key", key->where, "every path would be one object; add ${0} for the path");
    } else if ((path == NULL || rule->path != NULL) &&
               !key_template_check(str_from(key->text), rule->path, &err)) {
        refuse(reader, "key", key->where, err.text);
    } else if (path != NULL && rule->path != NULL && strchr(key->text, '$') == NULL &&
               strpbrk(path->text, "*+") != NULL) {
        diagnose_warning(reader->diagnostics, key->where,
                         "rules: key: every path that matches is one object; add ${0} for the "
                         "path, or one of its groups");
    }
}

static void read_digest_group(const struct rule_reader *reader)
{
    const struct yaml_value *group = get_text(reader, "verify_digest");
    struct rule *rule = reader->rule;
    bool has_bad_path = rule->path == NULL && yaml_get(reader->item, "path") != NULL;
    struct error err;

    if (group == NULL || has_bad_path)
        return;
    if (rule->path == NULL || pattern_group(rule->path, str_from(group->text)) <= 0) {
        error_format(&err,
                     "the path has no group \"%.100s\"; capture the digest with "
                     "(?<digest>[0-9a-f]{64}), and write verify_digest: digest",
                     group->text);
        refuse(reader, "verify_digest", group->where, err.text);
    } else if (rule->key != NULL &&
               !key_template_holds(str_from(rule->key), rule->path,
                                   pattern_group(rule->path, str_from(group->text)))) {
        error_format(&err,
                     "the key lacks the digest, so one body would be served for another; "
                     "add ${%.100s} to it",
                     group->text);
        refuse(reader, "verify_digest", group->where, err.text);
    }
    rule->digest_group = xstrdup(group->text);
    rule->treatment.is_verified = true;
}

static void read_ignored_parameters(const struct rule_reader *reader)
{
    struct rule *rule = reader->rule;
    size_t count;
    const struct yaml_value *items = get_items(reader, "ignore_query", RULE_MAX_PARAMETERS, &count);
    uint64_t hash = 0; /* A sum, since their order does not matter. */
    struct error err;

    rule->ignored_parameters = xcalloc(count + 1, sizeof(char *));
    for (size_t i = 0; i < count; i++) {
        const char *name = text_of(reader, "ignore_query", &items[i]);

        if (name == NULL)
            continue;
        if (strlen(name) > RULE_MAX_TEXT || strpbrk(name, "=&?#, ") != NULL ||
            (strchr(name, '*') != NULL && name[1] != '\0')) {
            error_format(&err,
                         "\"%.100s\" is not the name of a parameter; list whole names of up to %d "
                         "bytes, like [Expires, Signature], or '*' for all",
                         name, RULE_MAX_TEXT);
            refuse(reader, "ignore_query", items[i].where, err.text);
        }
        rule->ignored_parameters[rule->ignored_parameter_count++] = xstrdup(name);
        hash += hash_str(str_from(name));
    }
    if (count > 0)
        rule->treatment.keying |= MAX((uint32_t)hash, KEYING_MERGED + 1) & ~KEYING_MERGED;
}

static bool read_lifetime(const struct rule_reader *reader, const char *key,
                          enum rule_freshness freshness)
{
    const struct yaml_value *value = get_text(reader, key);
    struct error err;
    int64_t ms;

    if (value == NULL)
        return false;
    if (!parse_duration(str_from(value->text), &ms, &err)) {
        refuse(reader, key, value->where, err.text);
    } else if (ms < SECOND_MS || ms > LONGEST_LIFETIME_MS) {
        error_format(&err, "use 1s to %s, or always_revalidate for none",
                     format_duration(LONGEST_LIFETIME_MS).text);
        refuse(reader, key, value->where, err.text);
    } else {
        reader->rule->treatment.freshness = freshness;
        reader->rule->treatment.lifetime_s = (uint32_t)(ms / SECOND_MS);
    }
    return true;
}

static void refuse_both(const struct rule_reader *reader, const char *key, const char *other,
                        bool has_both)
{
    if (has_both)
        diagnose_error(reader->diagnostics, yaml_get(reader->item, key)->where,
                       "rules: %s contradicts %s on line %u; keep only one", key, other,
                       yaml_get(reader->item, other)->where.line);
}

static void read_storing(const struct rule_reader *reader)
{
    struct rule *rule = reader->rule;
    struct treatment *treatment = &rule->treatment;
    bool overrides = read_lifetime(reader, "lifetime", RULE_LIFETIME);
    bool defaults = read_lifetime(reader, "default_lifetime", RULE_DEFAULT_LIFETIME);
    bool revalidates = get_switch(reader, "always_revalidate");

    if (revalidates)
        treatment->freshness = RULE_ALWAYS_REVALIDATE;
    treatment->ignores_client_reload = get_switch(reader, "ignore_client_reload");
    treatment->shares_private = get_switch(reader, "share_private_responses");
    rule->never_stores = get_switch(reader, "never_store");

    refuse_both(reader, "default_lifetime", "lifetime", defaults && overrides);
    refuse_both(reader, "always_revalidate", "lifetime", revalidates && overrides);
    refuse_both(reader, "always_revalidate", "default_lifetime", revalidates && defaults);
    refuse_both(reader, "always_revalidate", "ignore_client_reload",
                revalidates && treatment->ignores_client_reload);
}

static void check_keys(const struct rule_reader *reader)
{
    const struct yaml_value *item = reader->item;

    if (yaml_get(item, "name") == NULL)
        refuse(reader, "name", item->where, "the rule has none; give it one, for copse explain");
    if (yaml_get(item, "host") == NULL)
        refuse(reader, "host", item->where, "the rule has none; give a pattern, or '.*' for all");
    for (size_t i = 0; i < item->count && reader->rule->never_stores; i++) {
        const struct yaml_value *action = &item->items[i];
        const char *key = action->key;
        bool is_allowed = strcmp(key, "name") == 0 || strcmp(key, "host") == 0 ||
                          strcmp(key, "path") == 0 || strcmp(key, "never_store") == 0 ||
                          (action->kind == YAML_SCALAR && means_off(str_from(action->text)));

        refuse_both(reader, key, "never_store", !is_allowed);
    }
}

struct rule *rule_read(const struct yaml_value *item, struct diagnostics *diagnostics)
{
    unsigned earlier_errors = diagnostics->errors;

    if (item->kind != YAML_MAP) {
        diagnose_error(diagnostics, item->where,
                       "rules: this is not a rule; give it a name and a host, as \"key: value\"");
        return NULL;
    }

    struct rule *rule = xcalloc(1, sizeof *rule);
    struct rule_reader reader = {item, diagnostics, rule};

    rule->references = 1;
    rule->file = xstrdup(item->where.file);
    rule->line = item->where.line;
    yaml_check_keys(item, known_keys, COUNT_OF(known_keys), diagnostics);
    read_name(&reader);
    read_hosts(&reader);
    read_path_and_key(&reader);
    read_digest_group(&reader);
    read_ignored_parameters(&reader);
    read_storing(&reader);
    check_keys(&reader);
    if (diagnostics->errors == earlier_errors)
        return rule;
    rule_release(rule);
    return NULL;
}
