/* proxy/admin/explain_worth.c - the demand for a document, what a copy is worth, and the plan. */
#include "proxy/admin/explain.h"
#include "proxy/wave/wave.h"

struct keeping_view explain_view(const struct subject *subject, const struct sighting *copy)
{
    uint64_t size = 0;
    uint32_t unreported = 0;

    if (copy != NULL)
        size = copy->disk.is_ranked ? copy->disk.size : copy->memory.size;
    for (size_t i = 0; i < subject->copy_count; i++)
        unreported +=
            subject->copies[i].memory.unreported_uses + subject->copies[i].disk.unreported_uses;
    return keeper_inspect(subject->commons->keeper, subject->id, size, unreported);
}

static json_t *reason_for_worth(const struct subject *subject)
{
    const struct keeping_view *view = &subject->keeping;
    const char *fallback = explain_node_name(subject, view->fallback);
    struct wave_shares shares;

    if (wave_describe(subject->commons->wave, subject->id, &shares) &&
        shares.document.quota.is_kept)
        return json_string("raised, so that the copy stays and takes load off a busier parent");
    if (view->is_by_plan)
        return json_string("the plan keeps it here, and values it above the demand seen");
    if (view->is_by_fetch_cost)
        return json_sprintf("the cost of fetching it again from %s, at distance %g",
                            fallback != NULL ? fallback : "the origin", view->fallback_distance);
    if (fallback != NULL)
        return json_sprintf("a spare copy: it relies on %s, at distance %g", fallback,
                            view->fallback_distance);
    if (view->holder_count > 0)
        return json_sprintf("counts as the last copy, on which the others rely: it saves the way "
                            "to the origin, at distance %g",
                            view->fallback_distance);
    return json_sprintf("the last copy: it saves the way to the origin, at distance %g",
                        view->fallback_distance);
}

static json_t *describe_worth(const struct subject *subject)
{
    const struct cache_settings *cache = &subject->commons->settings->cache;
    const struct keeping_view *view = &subject->keeping;
    /* Where requests count, the worth of a byte depends on the size, which only a copy tells. */
    bool is_known = view->size > 0 || cache->objective == OBJECTIVE_BYTES;

    if (cache->policy == POLICY_LRU || cache->policy == POLICY_LFU)
        return json_pack("{snsnss}", "per_byte", "relies_on", "reason",
                         cache->policy == POLICY_LRU ? "under lru, only the last use counts"
                                                     : "under lfu, only the number of uses counts");
    return json_pack("{so?ss?so}", "per_byte", is_known ? json_real(view->valuation.worth) : NULL,
                     "relies_on", explain_node_name(subject, view->fallback), "reason",
                     reason_for_worth(subject));
}

static json_t *describe_plan(const struct subject *subject)
{
    const struct share_item *plan = &subject->keeping.plan;

    if (!subject->keeping.is_in_plan)
        return NULL;
    return json_pack("{sbsbss?so?}", "keep", plan->keep, "pull", plan->pull, "home",
                     explain_node_name(subject, plan->home), "worth",
                     plan->keep ? json_real(plan->worth) : NULL);
}

void explain_worth(const struct subject *subject, json_t *out)
{
    const struct demand *demand = &subject->keeping.demand;

    explain_put(out, "demand", json_pack("{sfsf}", "clients", demand->own, "peers", demand->peers));
    explain_put(out, "worth", describe_worth(subject));
    explain_put(out, "plan", describe_plan(subject));
}
