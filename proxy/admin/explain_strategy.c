/* proxy/admin/explain_strategy.c - how the group keeps a document fresh, and why that way. */
#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/admin/explain.h"
#include "proxy/strategy/strategist.h"

static json_t *describe_candidates(const struct strategy_account *account)
{
    json_t *candidates = allocated(json_array());

    for (size_t i = 0; i < account->candidate_count; i++) {
        const struct forecast *forecast = &account->candidates[i].forecast;
        json_t *candidate = json_pack("{ss}", "name", account->candidates[i].name);

        explain_put(candidate, "cost", json_real(forecast->cost));
        explain_put(candidate, "turnaround_s", json_real(forecast->turnaround_s));
        explain_put(candidate, "stale", json_real(forecast->stale));
        explain_put(candidate, "megabytes", json_real(forecast->megabytes));
        (void)json_array_append_new(candidates, candidate);
    }
    return candidates;
}

static json_t *describe_default(json_t *reason)
{
    return json_pack("{sssbso}", "name", "each", "chosen", false, "reason", reason);
}

static json_t *describe_strategy(const struct subject *subject)
{
    const struct commons *commons = subject->commons;

    if (commons->group == NULL)
        return describe_default(json_string("a node alone has no other"));
    if (commons->strategist == NULL)
        return describe_default(json_string("strategy.enabled is off"));

    struct strategy_account account = strategist_describe(commons->strategist, subject->id);

    if (!account.is_tracked)
        return describe_default(json_string("not popular enough here to get one of its own"));
    if (!account.is_chosen)
        return describe_default(json_string("tracked, but its primary has told of no choice yet"));

    json_t *out =
        json_pack("{sssbss}", "name", account.strategy, "chosen", true, "meaning", account.meaning);

    explain_put(out, "reason", json_string(account.trigger));
    explain_put(out, "chosen_by", json_pack("s?", explain_node_name(subject, account.primary)));
    explain_put(out, "ago_s", json_integer(account.age_ms / SECOND_MS));
    explain_put(out, "requests", json_integer(account.requests));
    explain_put(out, "candidates", describe_candidates(&account));
    return out;
}

void explain_strategy(const struct subject *subject, json_t *out)
{
    explain_put(out, "strategy", describe_strategy(subject));
}
