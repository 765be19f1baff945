#include "proxy/rules/rule.h"

#include "base/alloc.h"

struct rule *rule_ref(struct rule *rule)
{
    if (rule != NULL)
        atomic_fetch_add_explicit(&rule->references, 1, memory_order_relaxed);
    return rule;
}

void rule_release(struct rule *rule)
{
    if (rule == NULL || atomic_fetch_sub_explicit(&rule->references, 1, memory_order_acq_rel) > 1)
        return;
    for (size_t i = 0; i < rule->host_count; i++)
        pattern_free(rule->hosts[i]);
    for (size_t i = 0; i < rule->ignored_parameter_count; i++)
        free(rule->ignored_parameters[i]);
    pattern_free(rule->path);
    free(rule->hosts);
    free(rule->ignored_parameters);
    free(rule->digest_group);
    free(rule->key);
    free(rule->file);
    free(rule->name);
    free(rule);
}
