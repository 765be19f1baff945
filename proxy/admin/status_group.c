/* proxy/admin/status_group.c - what GET /status says of the group and its plans. */
#include <math.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "peering/group.h"
#include "proxy/admin/status.h"
#include "proxy/settings.h"

struct census {
    const struct commons *commons;
    const struct monitor_view *view;
    bool has_redis;
    uint32_t nodes_up;
};

static const char *health_of(const struct census *census, const struct peer_news *news,
                             bool is_self)
{
    if (!is_self && !census->has_redis)
        return "unknown";
    if (!news->is_present)
        return "down";
    if (news->vitals.state == SERVICE_NORMAL && !news->is_usable)
        return "failing";
    return status_state_name(news->vitals.state, "up");
}

static void add_figures(json_t *node, const struct vitals *vitals, bool are_current)
{
    json_t *figures = json_pack("{so sf so so so so}", "uptime_s", status_count(vitals->uptime_s),
                                "requests_per_s", (double)vitals->requests_per_s, "connections",
                                status_count(vitals->connections), "hit_ratio",
                                status_ratio(vitals->hits, vitals->requests), "memory",
                                status_fill(vitals->memory), "disk", status_fill(vitals->disk));
    const char *key;
    json_t *value;

    json_object_foreach(figures, key, value)
        json_object_set(node, key, are_current ? value : json_null());
    json_decref(figures);
}

static json_t *describe_member(struct census *census, uint32_t cache)
{
    const struct tree *tree = census->commons->settings->group.tree;
    uint32_t self = census->commons->settings->group.self;
    bool is_self = cache == self;
    struct peer_news news = {
        .is_present = true, .is_usable = true, .has_vitals = true, .vitals = census->view->vitals};

    if (!is_self)
        news = group_peer_news(census->commons->group, cache);

    bool is_up = news.is_present && (is_self || census->has_redis);
    json_t *node = json_pack(
        "{so so sb sf ss so}", "name", admin_json_text(str_from(tree_cache_name(tree, cache))),
        "address", admin_json_text(str_from(tree_cache_address(tree, cache))), "is_self", is_self,
        "distance", tree_distance(tree, self, cache), "health", health_of(census, &news, is_self),
        "heard_s", news.has_vitals ? json_integer(news.age_ms / SECOND_MS) : json_null());

    add_figures(node, &news.vitals, is_up && news.has_vitals);
    census->nodes_up += is_up;
    return node;
}

/* A parent is numbered before its children, so one pass builds it. */
static json_t *describe_tree(struct census *census, const struct tree *tree)
{
    json_t **items = xcalloc(tree_cluster_count(tree), sizeof(json_t *));

    for (uint32_t i = 0; i < tree_cluster_count(tree); i++) {
        const struct cluster *cluster = tree_cluster(tree, i);

        items[i] = cluster->is_cache
                       ? describe_member(census, cluster->first_cache)
                       : json_pack("{so sf s[]}", "name", admin_json_text(str_from(cluster->name)),
                                   "diameter", cluster->diameter, "children");
        if (cluster->parent != NO_CLUSTER)
            json_array_append_new(json_object_get(items[cluster->parent], "children"), items[i]);
    }

    json_t *root = items[ROOT_CLUSTER];

    free(items);
    return root;
}

json_t *status_group(const struct commons *commons, const struct monitor_view *view)
{
    if (commons->group == NULL)
        return json_null();

    const struct tree *tree = commons->settings->group.tree;
    struct group_stats stats = group_read_stats(commons->group);
    struct census census = {commons, view, stats.redis_connected != 0, 0};
    json_t *root = describe_tree(&census, tree);

    return json_pack("{ss so so so sf so}", "redis", census.has_redis ? "connected" : "unreachable",
                     "nodes", status_count(tree_cache_count(tree)), "nodes_up",
                     status_count(census.nodes_up), "tree_mismatches",
                     status_count(stats.tree_mismatches), "penalty", tree_penalty(tree), "tree",
                     root);
}

static json_t *describe_saving(double saving)
{
    return isfinite(saving) ? json_real(saving) : json_null();
}

static json_t *describe_plan(const struct plan_score *score)
{
    if (!score->exists)
        return json_null();
    return json_pack(
        "{so so so so so so so so}", "planner", admin_json_text(str_from(score->planner)),
        "began_ms", json_integer(score->began_ms), "duration_s",
        json_integer((score->duration_ms + SECOND_MS / 2) / SECOND_MS), "planned_objects",
        status_count(score->planned_objects), "requests", status_count(score->requests),
        "predicted_saving", describe_saving(score->predicted_saving), "achieved_saving",
        describe_saving(score->achieved_saving), "moved_bytes", status_count(score->moved_bytes));
}

json_t *status_epoch(const struct commons *commons, const struct monitor_view *view)
{
    const struct settings *settings = commons->settings;

    if (commons->group == NULL || settings->placement.algorithm == NULL)
        return json_null();

    int64_t length_ms = settings->placement.epoch_ms;
    int64_t left_ms = length_ms - group_now_ms(commons->group) % length_ms;

    return json_pack("{so so ss so so}", "length_s", json_integer(length_ms / SECOND_MS),
                     "ends_in_s", json_integer((left_ms + SECOND_MS - 1) / SECOND_MS), "objective",
                     settings->cache.objective == OBJECTIVE_BYTES ? "bytes" : "requests", "current",
                     describe_plan(&view->current_plan), "last", describe_plan(&view->last_plan));
}
