#include "placement/keeping.h"

#define MEMORY_PER_TRACKED_OBJECT (2 * KIB)
#define FEWEST_TRACKED_OBJECTS 16384
#define MOST_TRACKED_OBJECTS 1048576

size_t default_tracked_objects(uint64_t memory)
{
    uint64_t objects = MIN(memory / MEMORY_PER_TRACKED_OBJECT, MOST_TRACKED_OBJECTS);

    return MAX(objects, FEWEST_TRACKED_OBJECTS);
}

uint64_t capacity_to_plan(uint64_t capacity, enum hybrid hybrid, double share)
{
    return hybrid == HYBRID_PARTITION ? (uint64_t)((double)capacity * share) : capacity;
}

void keeping_init(struct keeping *keeping, const struct keeping_settings *settings)
{
    *keeping = (struct keeping){
        .settings = *settings,
        .demand = demand_open(settings->tracked_objects, settings->damping),
    };
}

void keeping_free(struct keeping *keeping)
{
    share_free(&keeping->share);
    demand_close(keeping->demand);
}

void keeping_change_tree(struct keeping *keeping, const struct tree *tree, uint32_t self)
{
    struct share former = keeping_swap_share(keeping, (struct share){0});

    share_free(&former);
    keeping->settings.tree = tree;
    keeping->settings.self = self;
}

void keeping_count_peer_hit(struct keeping *keeping, uint64_t id, uint32_t peer)
{
    const struct keeping_settings *settings = &keeping->settings;

    demand_count_peer(keeping->demand, id, tree_distance(settings->tree, peer, settings->self));
}

static struct copy copy_here(const struct keeping *keeping, uint64_t id, uint64_t size,
                             const struct holders *holders)
{
    return (struct copy){
        .id = id,
        .size = size,
        .cache = keeping->settings.self,
        .demand = demand_of(keeping->demand, id),
        .holders = holders->caches,
        .holder_count = holders->count,
        .plan = share_find(&keeping->share, id),
    };
}

static bool values_by_fetch_cost(const struct keeping_settings *settings)
{
    return settings->policy == POLICY_GREEDY_DUAL_CLASSIC ||
           settings->policy == POLICY_HIERARCHICAL_GREEDY_DUAL;
}

static struct valuation value(const struct keeping_settings *settings, const struct copy *copy)
{
    return (struct valuation){
        .worth = values_by_fetch_cost(settings)
                     ? worth_as_fetch_cost(settings->tree, settings->objective, copy)
                     : worth_to_group(settings->tree, settings->objective, copy),
        .planned = copy->plan != NULL && copy->plan->keep,
    };
}

struct valuation keeping_appraise(struct keeping *keeping, uint64_t id, uint64_t size,
                                  uint32_t new_uses, const struct holders *holders)
{
    demand_count(keeping->demand, id, size, new_uses);

    struct copy copy = copy_here(keeping, id, size, holders);

    return value(&keeping->settings, &copy);
}

struct keeping_view keeping_inspect(const struct keeping *keeping, uint64_t id, uint64_t size,
                                    uint32_t new_uses, const struct holders *holders)
{
    const struct keeping_settings *settings = &keeping->settings;
    struct copy copy = copy_here(keeping, id, size, holders);

    copy.demand.own += new_uses;
    copy.demand.evidence += new_uses;

    struct keeping_view view = {
        .size = size,
        .demand = copy.demand,
        .holder_count = holders->count,
        .valuation = value(settings, &copy),
        .fallback = holder_relied_on(&copy),
        .is_by_fetch_cost = values_by_fetch_cost(settings),
    };

    if (view.is_by_fetch_cost && holders->count > 0)
        view.fallback = holders->caches[0];
    view.fallback_distance = distance_to_source(settings->tree, settings->self, view.fallback);
    if (copy.plan != NULL) {
        view.is_in_plan = true;
        view.plan = *copy.plan;
        view.is_by_plan = view.plan.keep && view.valuation.worth <= view.plan.worth;
    }
    return view;
}

uint32_t keeping_home_in_want(const struct keeping *keeping, uint64_t id,
                              const struct holders *holders)
{
    const struct share_item *plan = share_find(&keeping->share, id);

    if (plan == NULL)
        return NO_CACHE;
    for (size_t i = 0; i < holders->count; i++) {
        if (holders->caches[i] == plan->home)
            return NO_CACHE;
    }
    return plan->home;
}

bool keeping_hands_up(const struct keeping *keeping)
{
    return keeping->settings.policy == POLICY_HIERARCHICAL_GREEDY_DUAL;
}

struct demand_report keeping_end_epoch(struct keeping *keeping)
{
    struct demand_report report = {.capacity = keeping->settings.capacity_to_plan};

    report.items =
        demand_end_epoch(keeping->demand, keeping->settings.reported_objects, &report.count);
    return report;
}

struct share keeping_swap_share(struct keeping *keeping, struct share share)
{
    struct share former = keeping->share;

    keeping->share = share;
    keeping->next_pull = 0;
    return former;
}

bool keeping_next_pull(struct keeping *keeping, uint64_t *id)
{
    while (keeping->next_pull < keeping->share.count) {
        const struct share_item *item = &keeping->share.items[keeping->next_pull++];

        if (item->pull) {
            *id = item->id;
            return true;
        }
    }
    return false;
}
