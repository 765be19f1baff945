#include "placement/algorithms/autonomy.h"

#include <string.h>

#include "base/alloc.h"
#include "base/hash.h"

/* The group as those see it who work out their turns together. */
struct view {
    const struct planner_input *input;
    const struct cluster *scope;
    const struct cluster *players; /* Those of these caches that offer capacity. */
};

static bool is_player(const struct view *view, uint32_t cache)
{
    return cluster_has(view->players, cache) && view->input->reports[cache].capacity > 0;
}

static bool really_holds(const struct view *view, uint32_t cache, uint64_t id)
{
    return view->input->holds(view->input->context, cache, id);
}

/* Another cache may be counting on a player's copy, if that comes first. Were the player to count
 * on the other's too, both might go. */
static bool holds_for_sure(void *context, uint32_t cache, uint64_t id)
{
    const struct view *view = context;

    if (!really_holds(view, cache, id))
        return false;
    if (is_player(view, cache) || !cluster_has(view->scope, cache))
        return true;
    for (uint32_t player = view->players->first_cache; player < view->players->end_cache;
         player++) {
        if (is_player(view, player) && holder_comes_before(id, player, cache) &&
            really_holds(view, player, id))
            return false;
    }
    return true;
}

static bool is_held_in_scope(const struct view *view, uint64_t id)
{
    for (uint32_t cache = view->scope->first_cache; cache < view->scope->end_cache; cache++) {
        if (really_holds(view, cache, id))
            return true;
    }
    return false;
}

/* Caches that know nothing of each other's demand would all take an object that nobody holds, each
 * for the only copy. So a lot gives it to one, and the others decide as if that one had it. The lot
 * is drawn anew each epoch, as its winner may not want the object. */
static bool holds_or_has_won(void *context, uint32_t cache, uint64_t id)
{
    const struct view *view = context;
    uint32_t cache_count = view->scope->end_cache - view->scope->first_cache;
    uint64_t lot = (hash_mix(id) % cache_count + view->input->epoch % cache_count) % cache_count;

    if (cache == view->scope->first_cache + lot && !is_player(view, cache) &&
        !is_held_in_scope(view, id))
        return true;
    return holds_for_sure(context, cache, id);
}

/* It sends copies to nobody, and a copy fetched early would save its own clients nothing. */
static void leave_only_what_is_kept(struct share *share)
{
    size_t kept = 0;

    for (size_t i = 0; i < share->count; i++) {
        struct share_item item = share->items[i];

        if (item.keep)
            share->items[kept++] = (struct share_item){
                .id = item.id, .worth = item.worth, .home = NO_CACHE, .keep = true};
    }
    share->count = kept;
}

static struct share decide_alone(const struct planner_input *input, plan_fn *plan, uint32_t cache)
{
    const struct tree *tree = input->tree;
    uint32_t cache_count = tree_cache_count(tree);
    struct demand_report *reports = xcalloc(cache_count, sizeof *reports);
    struct share *shares = xcalloc(cache_count, sizeof *shares);
    struct view view = {input, tree_cluster(tree, input->scope),
                        tree_cluster(tree, tree_leaf(tree, cache))};
    struct planner_input seen = *input;

    reports[cache] = input->reports[cache];
    seen.reports = reports;
    seen.holds = holds_or_has_won;
    seen.context = &view;
    plan(&seen, shares);

    struct share own = shares[cache];

    for (uint32_t other = 0; other < cache_count; other++) {
        if (other != cache)
            share_free(&shares[other]);
    }
    free(shares);
    free(reports);
    leave_only_what_is_kept(&own);
    return own;
}

void autonomy_run(const struct planner_input *input, plan_fn *plan, struct share *shares)
{
    const struct cluster *scope = tree_cluster(input->tree, input->scope);

    if (placement_algorithm_decider(input->algorithm) == DECIDER_SELF_GLOBAL) {
        struct view view = {input, scope, scope};
        struct planner_input seen = *input;

        seen.holds = holds_for_sure;
        seen.context = &view;
        plan(&seen, shares);
        return;
    }
    memset(shares, 0, tree_cache_count(input->tree) * sizeof *shares);
    for (uint32_t cache = scope->first_cache; cache < scope->end_cache; cache++) {
        if (input->reports[cache].capacity > 0)
            shares[cache] = decide_alone(input, plan, cache);
    }
}
