/* proxy/admin/explain_group.c - who else has a document, and the way that a miss for it takes. */
#include "base/alloc.h"
#include "placement/route.h"
#include "proxy/admin/explain.h"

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

static bool is_live(void *context, uint32_t node)
{
    const struct commons *commons = ((const struct subject *)context)->commons;

    return node == commons->settings->group.self || group_peer_usable(commons->group, node);
}

static json_t *describe_route(struct subject subject)
{
    const struct membership_settings *group = &subject.commons->settings->group;
    struct route_view view = {group->tree, is_live, &subject};
    json_t *path = allocated(json_array());
    uint32_t primary = group->self;

    for (uint32_t node = group->self; node != NO_CACHE;
         node = route_parent(&view, subject.id, node)) {
        (void)json_array_append_new(path, json_string(explain_node_name(&subject, node)));
        primary = node;
    }
    return json_pack("{ssssso}", "mode", group->route == ROUTE_TREE ? "tree" : "direct", "primary",
                     explain_node_name(&subject, primary), "path", path);
}

void explain_group(const struct subject *subject, json_t *out)
{
    bool is_alone = subject->commons->group == NULL;

    explain_put(out, "holders", is_alone ? json_array() : describe_holders(subject));
    explain_put(out, "route", is_alone ? NULL : describe_route(*subject));
}
