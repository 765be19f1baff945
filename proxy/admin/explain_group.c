/* proxy/admin/explain_group.c - who else has a document, its route, and who bears its load. */
#include "base/alloc.h"
#include "proxy/admin/explain.h"
#include "proxy/wave/wave.h"

static json_t *describe_holders(const struct subject *subject)
{
    const struct membership_settings *group = &subject->commons->settings->group;
    uint32_t peers[TREE_MAX_CACHES];
    size_t count = group_holders(subject->commons->group, subject->id, peers, COUNT_OF(peers));
    json_t *holders = allocated(json_array());

    for (size_t i = 0; i < count; i++)
        (void)json_array_append_new(
            holders, json_pack("{sssf}", "node", explain_node_name(subject, peers[i]), "distance",
                               tree_distance(group->tree, group->self, peers[i])));
    return holders;
}

static json_t *describe_route(const struct subject *subject)
{
    const struct membership_settings *group = &subject->commons->settings->group;
    json_t *path = allocated(json_array());
    uint32_t primary = group->self;

    for (uint32_t node = group->self; node != NO_CACHE;
         node = group_parent_of(subject->commons->group, subject->id, node)) {
        (void)json_array_append_new(path, json_string(explain_node_name(subject, node)));
        primary = node;
    }
    return json_pack("{ssssso}", "mode", group->route == ROUTE_TREE ? "tree" : "direct", "primary",
                     explain_node_name(subject, primary), "path", path);
}

static json_t *describe_load(const struct subject *subject)
{
    struct wave_shares shares;
    const struct hot_document *document = &shares.document;

    if (!wave_describe(subject->commons->wave, subject->id, &shares))
        return NULL;

    json_t *out =
        json_pack("{sfsfsf}", "served", document->rates[FATE_SERVED], "missed",
                  document->rates[FATE_MISSED], "passed_up", document->rates[FATE_DECLINED]);

    explain_put(out, "share_to_pass_up", json_real(document->quota.declined_share));
    explain_put(out, "kept", json_boolean(document->quota.is_kept));
    explain_put(out, "node_load", json_real(shares.load));
    explain_put(out, "parent", json_pack("s?", explain_node_name(subject, document->parent)));
    explain_put(out, "parent_load",
                shares.knows_parent_load ? json_real(shares.parent_load) : NULL);
    return out;
}

void explain_group(const struct subject *subject, json_t *out)
{
    bool is_alone = subject->commons->group == NULL;

    explain_put(out, "holders", is_alone ? json_array() : describe_holders(subject));
    explain_put(out, "route", is_alone ? NULL : describe_route(subject));
    explain_put(out, "load", describe_load(subject));
}
