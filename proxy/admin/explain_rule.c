/* proxy/admin/explain_rule.c - the rule that applies to a document, and what it does. */
#include "base/alloc.h"
#include "base/clock.h"
#include "base/units.h"
#include "proxy/admin/explain.h"

static void add_action(json_t *actions, const char *key, const char *value)
{
    struct buf text = {0};

    buf_printf(&text, "%s: %s", key, value);
    (void)json_array_append_new(actions, admin_json_text(buf_str(&text)));
    buf_free(&text);
}

static void add_switch(json_t *actions, const char *key, bool is_on)
{
    if (is_on)
        add_action(actions, key, "true");
}

/* In the words of the settings file. */
static json_t *describe_actions(const struct rule *rule)
{
    const struct treatment *treatment = &rule->treatment;
    json_t *actions = allocated(json_array());
    struct buf names = {0};

    if (rule->key != NULL)
        add_action(actions, "key", rule->key);
    for (size_t i = 0; i < rule->ignored_parameter_count; i++)
        buf_printf(&names, "%s%s", i > 0 ? ", " : "", rule->ignored_parameters[i]);
    if (names.len > 0)
        add_action(actions, "ignore_query", buf_text(&names));
    if (treatment->lifetime_s > 0)
        add_action(actions, treatment->freshness == RULE_LIFETIME ? "lifetime" : "default_lifetime",
                   format_duration(treatment->lifetime_s * SECOND_MS).text);
    add_switch(actions, "ignore_client_reload", treatment->ignores_client_reload);
    add_switch(actions, "always_revalidate", treatment->freshness == RULE_ALWAYS_REVALIDATE);
    add_switch(actions, "never_store", rule->never_stores);
    add_switch(actions, "share_private_responses", treatment->shares_private);
    if (rule->digest_group != NULL)
        add_action(actions, "verify_digest", rule->digest_group);
    buf_free(&names);
    return actions;
}

static json_t *describe_rule(const struct rule *rule)
{
    return json_pack("{sssosIso}", "name", rule->name, "file",
                     admin_json_text(str_from(rule->file)), "line", (json_int_t)rule->line,
                     "actions", describe_actions(rule));
}

void explain_rule(const struct subject *subject, json_t *out)
{
    const struct rule *rule = subject->ruling.rule;

    explain_put(out, "rule", rule != NULL ? describe_rule(rule) : NULL);
    explain_put(out, "rules_gave_up", json_boolean(subject->ruling.gave_up));
}
