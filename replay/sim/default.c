/* The daemon, less its I/O: each cache is placement/keeping over storage/ranking, called as
 * proxy/group/keeper.c and proxy/group/steward.c call them. Plans and moves take no time. */
#include "base/alloc.h"
#include "placement/handing_up.h"
#include "placement/keeping.h"
#include "replay/sim/schemes.h"
#include "replay/sim/shelves.h"

struct offer {
    uint32_t from;
    uint32_t object;
    struct hosts hosts;
    uint64_t last_use; /* Of a copy that is handed up; otherwise 0. */
};

struct nodes {
    struct sim *sim;
    struct shelves *shelves;
    struct keeping *keepings; /* By cache. */
    struct offer *offers;     /* They wait until the shelf that evicted them is at rest. */
    size_t offer_count;
    size_t offer_room;
    struct table objects_by_id;
};

static struct holders find_holders(const struct nodes *nodes, uint32_t cache, uint32_t object)
{
    struct holders holders;

    holders.count = directory_holders(nodes->sim->directory, cache, object, holders.caches,
                                      COUNT_OF(holders.caches));
    return holders;
}

static uint32_t object_with_id(const struct nodes *nodes, uint64_t id)
{
    const struct sim_object *object = table_get(&nodes->objects_by_id, id);

    return (uint32_t)(object - nodes->sim->objects);
}

static struct appraisal appraise(void *context, uint32_t cache, uint32_t object,
                                 const struct rank *rank, uint32_t new_uses)
{
    struct nodes *nodes = context;
    struct holders holders = find_holders(nodes, cache, object);
    struct valuation valuation = keeping_appraise(
        &nodes->keepings[cache], nodes->sim->objects[object].id, rank->size, new_uses, &holders);

    return (struct appraisal){valuation.worth, valuation.planned};
}

static void queue_offer(struct nodes *nodes, struct offer offer)
{
    nodes->offers = xgrow(nodes->offers, &nodes->offer_room, nodes->offer_count + 1, sizeof offer);
    nodes->offers[nodes->offer_count++] = offer;
}

static bool offer_to_home(struct nodes *nodes, uint32_t cache, uint32_t object)
{
    struct holders holders = find_holders(nodes, cache, object);
    uint32_t home =
        keeping_home_in_want(&nodes->keepings[cache], nodes->sim->objects[object].id, &holders);

    if (home != NO_CACHE)
        queue_offer(nodes, (struct offer){cache, object, {{home}, 1}, 0});
    return home != NO_CACHE;
}

static void on_evicted(void *context, uint32_t cache, uint32_t object, struct rank *rank)
{
    struct nodes *nodes = context;
    const struct sim *sim = nodes->sim;

    if (offer_to_home(nodes, cache, object) || !keeping_hands_up(&nodes->keepings[cache]))
        return;

    struct hosts hosts =
        hosts_for_evicted(sim->tree, cache, directory_nearest(sim->directory, cache, object),
                          hash_pair(sim->objects[object].id, rank->last_use));

    queue_offer(nodes, (struct offer){cache, object, hosts, rank->last_use});
}

/* The body is sent before the host decides, so a refused offer counts as a move. */
static void make_offer(struct nodes *nodes, struct offer offer)
{
    for (size_t i = 0; i < offer.hosts.count; i++) {
        uint32_t host = offer.hosts.caches[i];

        if (directory_holds(nodes->sim->directory, host, offer.object))
            return;
        sim_count_move(nodes->sim, offer.from, offer.object);
        if (shelves_admit(nodes->shelves, host, offer.object, offer.last_use))
            return;
    }
}

static void make_offers(struct nodes *nodes)
{
    for (size_t i = 0; i < nodes->offer_count; i++)
        make_offer(nodes, nodes->offers[i]);
    nodes->offer_count = 0;
}

static uint32_t request(void *state, uint32_t cache, uint32_t object)
{
    struct nodes *nodes = state;
    uint64_t id = nodes->sim->objects[object].id;

    if (shelves_touch(nodes->shelves, cache, object))
        return cache;
    demand_count(nodes->keepings[cache].demand, id, 0, 1);

    uint32_t source = sim_ask_peers(nodes->sim, cache, object);

    if (source != NO_CACHE) {
        (void)shelves_stamp(nodes->shelves, source, object);
        keeping_count_peer_hit(&nodes->keepings[source], id, cache);
    }
    (void)shelves_admit(nodes->shelves, cache, object, 0);
    if (source == NO_CACHE)
        (void)offer_to_home(nodes, cache, object);
    make_offers(nodes);
    return source;
}

static bool holds(void *context, uint32_t cache, uint64_t id)
{
    const struct nodes *nodes = context;

    return directory_lists(nodes->sim->directory, cache, object_with_id(nodes, id));
}

static void plan_scope(struct nodes *nodes, uint32_t scope, const struct demand_report *reports)
{
    const struct sim *sim = nodes->sim;
    const struct cluster *cluster = tree_cluster(sim->tree, scope);
    struct share *shares = xcalloc(sim->cache_count, sizeof *shares);
    struct planner_input input = {
        .tree = sim->tree,
        .scope = scope,
        .algorithm = sim->options->algorithm,
        .objective = sim->options->objective,
        .reports = reports,
        .holds = holds,
        .context = nodes,
        .epoch = (uint64_t)(sim->now_ms / sim->options->epoch_ms),
    };

    planner_run(&input, shares);
    for (uint32_t cache = cluster->first_cache; cache < cluster->end_cache; cache++) {
        struct share former = keeping_swap_share(&nodes->keepings[cache], shares[cache]);

        share_free(&former);
    }
    free(shares);
}

static void plan(struct nodes *nodes, const struct demand_report *reports)
{
    const struct sim *sim = nodes->sim;

    for (uint32_t cache = 0; cache < sim->cache_count;) {
        uint32_t scope = scope_of(sim->tree, cache, sim->options->plan_depth);

        plan_scope(nodes, scope, reports);
        cache = tree_cluster(sim->tree, scope)->end_cache;
    }
}

static void pull_copies(struct nodes *nodes, uint32_t cache)
{
    struct directory *directory = nodes->sim->directory;
    uint64_t id;

    while (keeping_next_pull(&nodes->keepings[cache], &id)) {
        uint32_t object = object_with_id(nodes, id);
        uint32_t source = directory_nearest(directory, cache, object);

        if (source != NO_CACHE && directory_holds(directory, source, object))
            make_offer(nodes, (struct offer){source, object, {{cache}, 1}, 0});
        make_offers(nodes);
    }
}

static void review_shelves(struct nodes *nodes)
{
    for (uint32_t cache = 0; cache < nodes->sim->cache_count; cache++)
        shelves_review(nodes->shelves, cache);
    make_offers(nodes);
}

static void end_epoch(void *state)
{
    struct nodes *nodes = state;
    uint32_t cache_count = nodes->sim->cache_count;
    struct demand_report *reports = xcalloc(cache_count, sizeof *reports);

    review_shelves(nodes);
    for (uint32_t cache = 0; cache < cache_count; cache++)
        reports[cache] = keeping_end_epoch(&nodes->keepings[cache]);
    if (nodes->sim->options->algorithm != NULL) {
        plan(nodes, reports);
        review_shelves(nodes);
        for (uint32_t cache = 0; cache < cache_count; cache++)
            pull_copies(nodes, cache);
    }
    for (uint32_t cache = 0; cache < cache_count; cache++)
        free(reports[cache].items);
    free(reports);
}

static void init_keeping(struct keeping *keeping, const struct sim *sim, uint32_t cache)
{
    const struct sim_options *options = sim->options;
    uint64_t capacity = sim->job->capacities[cache];
    struct keeping_settings settings = {
        .tree = sim->tree,
        .self = cache,
        .policy = options->policy,
        .objective = options->objective,
        .damping = options->damping,
        .tracked_objects = MIN(default_tracked_objects(capacity), sim->object_count),
        .reported_objects = DEFAULT_REPORTED_OBJECTS,
        .capacity_to_plan = capacity_to_plan(capacity, options->hybrid, options->share),
    };

    keeping_init(keeping, &settings);
}

static void *open_nodes(struct sim *sim)
{
    static const enum replacement replacements[] = {
        [POLICY_GREEDY_DUAL] = REPLACE_BY_WORTH,
        [POLICY_GREEDY_DUAL_CLASSIC] = REPLACE_GREEDY_DUAL,
        [POLICY_HIERARCHICAL_GREEDY_DUAL] = REPLACE_GREEDY_DUAL,
        [POLICY_LRU] = REPLACE_LRU,
        [POLICY_LFU] = REPLACE_LFU,
    };
    const struct sim_options *options = sim->options;
    struct nodes *nodes = xcalloc(1, sizeof *nodes);
    bool is_partitioned = options->algorithm != NULL && options->hybrid == HYBRID_PARTITION;
    struct shelves_settings settings = {
        .policy = replacements[options->policy],
        .placed_share = is_partitioned ? options->share : 0,
        .context = nodes,
        .appraise = appraise,
        .evicted = on_evicted,
    };

    nodes->sim = sim;
    nodes->shelves = shelves_open(sim, &settings);
    nodes->keepings = xcalloc(sim->cache_count, sizeof *nodes->keepings);
    for (uint32_t cache = 0; cache < sim->cache_count; cache++)
        init_keeping(&nodes->keepings[cache], sim, cache);
    for (uint32_t object = 0; object < sim->object_count; object++)
        table_put(&nodes->objects_by_id, sim->objects[object].id, (void *)&sim->objects[object]);
    return nodes;
}

static void close_nodes(void *state)
{
    struct nodes *nodes = state;

    shelves_close(nodes->shelves);
    for (uint32_t cache = 0; cache < nodes->sim->cache_count; cache++)
        keeping_free(&nodes->keepings[cache]);
    table_free(&nodes->objects_by_id);
    free(nodes->offers);
    free(nodes->keepings);
    free(nodes);
}

const struct scheme default_scheme = {
    .name = "default",
    .description = "What the daemon does: GreedyDual by worth to the group, and a plan each epoch",
    .open = open_nodes,
    .close = close_nodes,
    .request = request,
    .end_epoch = end_epoch,
};
