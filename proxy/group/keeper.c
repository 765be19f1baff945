#include "proxy/group/keeper.h"

#include "base/alloc.h"
#include "base/background.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/locks.h"
#include "proxy/peer/hit_queue.h"
#include "proxy/peer/neighbours.h"
#include "proxy/wave/turnstile.h"

#define PEER_HITS_PER_BATCH 64
/* Finite, as an evicted entry's rank becomes the threshold of all the others. */
#define KEPT_WORTH_FACTOR 1e4

struct keeper {
    const struct settings *settings;
    struct group *group;
    struct meter *meter;
    struct task *mover;
    struct neighbours *neighbours;
    struct turnstile *turnstile;
    _Atomic int64_t last_miss_ms;
    struct hit_queue *peer_hits; /* By worker. Taken from under the lock. */
    size_t queue_count;

    struct step_lock lock;
    struct keeping keeping;
    struct offer_queue offers;
    struct keeper_stats stats;
};

/* Memory adds nothing to a disk, as it holds copies of what is there. */
static uint64_t whole_capacity(const struct cache_settings *cache)
{
    return cache->dir != NULL ? cache->disk : cache->memory;
}

uint64_t placed_capacity(const struct settings *settings)
{
    const struct placement_settings *placement = &settings->placement;

    if (!settings->group.joined || placement->algorithm == NULL ||
        placement->hybrid != HYBRID_PARTITION)
        return 0;
    return capacity_to_plan(whole_capacity(&settings->cache), placement->hybrid, placement->share);
}

struct keeper *keeper_open(const struct settings *settings)
{
    const struct placement_settings *placement = &settings->placement;
    struct keeper *keeper = xcalloc(1, sizeof *keeper);
    struct keeping_settings keeping = {
        .tree = settings->group.tree,
        .self = settings->group.self,
        .policy = settings->cache.policy,
        .objective = settings->cache.objective,
        .damping = placement->damping,
        .tracked_objects = placement->tracked_objects,
        .reported_objects = placement->reported_objects,
        .capacity_to_plan =
            capacity_to_plan(whole_capacity(&settings->cache), placement->hybrid, placement->share),
    };

    keeper->settings = settings;
    keeper->neighbours = neighbours_open(&settings->group);
    keeper->turnstile = turnstile_open();
    keeping_init(&keeper->keeping, &keeping);
    keeper->queue_count = settings->workers + 1;
    keeper->peer_hits = xcalloc(keeper->queue_count, sizeof *keeper->peer_hits);
    step_lock_init(&keeper->lock);
    return keeper;
}

static void count_queued_hits(struct keeper *keeper, struct hit_queue *queue)
{
    struct peer_hit hit;

    while (hit_queue_take(queue, &hit)) {
        /* It may be of a former tree. */
        if (hit.peer < tree_cache_count(keeper->keeping.settings.tree))
            keeping_count_peer_hit(&keeper->keeping, hit.id, hit.peer);
    }
}

static void count_all_queued_hits(struct keeper *keeper)
{
    for (size_t i = 0; i < keeper->queue_count; i++)
        count_queued_hits(keeper, &keeper->peer_hits[i]);
}

/* Whoever holds the lock sees all demand. */
static void lock_keeper(struct keeper *keeper)
{
    step_lock_take(&keeper->lock);
    count_all_queued_hits(keeper);
}

static void unlock_keeper(struct keeper *keeper)
{
    step_lock_release(&keeper->lock);
}

void keeper_close(struct keeper *keeper)
{
    offer_queue_clear(&keeper->offers);
    neighbours_close(keeper->neighbours);
    turnstile_close(keeper->turnstile);
    keeping_free(&keeper->keeping);
    free(keeper->peer_hits);
    step_lock_destroy(&keeper->lock);
    free(keeper);
}

void keeper_attach(struct keeper *keeper, struct group *group, struct meter *meter,
                   struct task *mover)
{
    keeper->group = group;
    keeper->meter = meter;
    keeper->mover = mover;
}

void keeper_follow_tree(struct keeper *keeper)
{
    const struct membership_settings *group = &keeper->settings->group;

    neighbours_close(keeper->neighbours);
    keeper->neighbours = neighbours_open(group);
    lock_keeper(keeper);
    offer_queue_clear(&keeper->offers);
    keeping_change_tree(&keeper->keeping, group->tree, group->self);
    keeper->stats.planned_here = 0;
    unlock_keeper(keeper);
}

static struct holders find_holders(const struct keeper *keeper, uint64_t id)
{
    struct holders holders = {0};

    if (keeper->group != NULL)
        holders.count = group_holders(keeper->group, id, holders.caches, COUNT_OF(holders.caches));
    return holders;
}

static double balancing_factor(const struct keeper *keeper, uint64_t id, uint64_t size)
{
    bool is_kept = keeper->settings->group.route == ROUTE_TREE &&
                   quota_keeps(turnstile_quota(keeper->turnstile, id), size,
                               whole_capacity(&keeper->settings->cache));

    return is_kept ? KEPT_WORTH_FACTOR : 1;
}

static struct appraisal appraise(void *context, uint64_t id, uint64_t size, uint32_t new_uses)
{
    struct keeper *keeper = context;
    struct holders holders = find_holders(keeper, id);

    lock_keeper(keeper);
    struct valuation valuation = keeping_appraise(&keeper->keeping, id, size, new_uses, &holders);
    unlock_keeper(keeper);
    return (struct appraisal){valuation.worth * balancing_factor(keeper, id, size),
                              valuation.planned};
}

/* An offer that waits holds memory, so none is added when that is short. */
static void queue_offer(struct keeper *keeper, struct entry *entry, struct hosts hosts,
                        bool is_handed_up)
{
    lock_keeper(keeper);
    if (hosts.count > 0 && !offer_queue_is_full(&keeper->offers) && !meter_is_over(keeper->meter)) {
        offer_queue_add(&keeper->offers, entry, hosts, is_handed_up);
        task_post(keeper->mover);
    }
    unlock_keeper(keeper);
}

/* Returns whether the plan gives it a home that lacks it. */
static bool offer_if_planned_elsewhere(struct keeper *keeper, struct entry *entry)
{
    struct holders holders = find_holders(keeper, entry->id);

    lock_keeper(keeper);
    uint32_t home = keeping_home_in_want(&keeper->keeping, entry->id, &holders);
    unlock_keeper(keeper);

    if (home == NO_CACHE || !group_peer_usable(keeper->group, home))
        return false;
    queue_offer(keeper, entry, (struct hosts){{home}, 1}, false);
    return true;
}

static void hand_up(struct keeper *keeper, struct entry *entry)
{
    const struct membership_settings *group = &keeper->settings->group;
    uint32_t nearest = NO_CACHE;

    (void)group_holders(keeper->group, entry->id, &nearest, 1);
    queue_offer(keeper, entry,
                hosts_for_evicted(group->tree, group->self, nearest,
                                  hash_pair(entry->id, entry_last_use_us(entry))),
                true);
}

static void count_own(struct keeper *keeper, uint64_t id, uint32_t requests)
{
    lock_keeper(keeper);
    demand_count(keeper->keeping.demand, id, 0, requests);
    unlock_keeper(keeper);
}

static void on_listed(void *context, uint64_t id)
{
    struct keeper *keeper = context;

    if (keeper->group != NULL)
        group_key_added(keeper->group, id);
}

static void on_unlisted(void *context, uint64_t id, uint32_t new_uses)
{
    struct keeper *keeper = context;

    if (keeper->group != NULL)
        group_key_removed(keeper->group, id);
    if (new_uses > 0)
        count_own(keeper, id, new_uses);
}

static void on_evicted(void *context, struct entry *entry)
{
    struct keeper *keeper = context;

    if (keeper->group != NULL && !offer_if_planned_elsewhere(keeper, entry) &&
        keeping_hands_up(&keeper->keeping))
        hand_up(keeper, entry);
}

struct store_host keeper_store_host(struct keeper *keeper)
{
    return (struct store_host){keeper, appraise, on_listed, on_unlisted, on_evicted};
}

void keeper_count_miss(struct keeper *keeper, uint64_t id)
{
    count_own(keeper, id, 1);
    atomic_store_explicit(&keeper->last_miss_ms, clock_steady_ms(), memory_order_relaxed);
}

void keeper_count_peer_hit(struct keeper *keeper, size_t worker, uint64_t id, uint32_t peer)
{
    struct hit_queue *queue = &keeper->peer_hits[worker];

    if (hit_queue_add(queue, (struct peer_hit){id, peer}) >= PEER_HITS_PER_BATCH &&
        step_lock_try(&keeper->lock)) {
        count_queued_hits(keeper, queue);
        unlock_keeper(keeper);
    }
}

void keeper_note_fetched(struct keeper *keeper, struct entry *entry)
{
    if (keeper->group != NULL && entry->body != NULL)
        (void)offer_if_planned_elsewhere(keeper, entry);
}

struct keeping_view keeper_inspect(struct keeper *keeper, uint64_t id, uint64_t size,
                                   uint32_t new_uses)
{
    struct holders holders = find_holders(keeper, id);

    lock_keeper(keeper);
    struct keeping_view view = keeping_inspect(&keeper->keeping, id, size, new_uses, &holders);
    unlock_keeper(keeper);
    view.valuation.worth *= balancing_factor(keeper, id, size);
    return view;
}

struct demand_report keeper_end_epoch(struct keeper *keeper)
{
    const struct keeping_settings *settings = &keeper->keeping.settings;
    struct demand_report report = {.capacity = settings->capacity_to_plan};
    struct demand_ageing *ageing = demand_ageing_open(settings->reported_objects);
    struct background_pace pace = {0};

    for (bool more = true; more;) {
        step_lock_take_last(&keeper->lock);
        count_all_queued_hits(keeper);
        more = demand_ageing_step(ageing, keeper->keeping.demand);
        keeper->stats.epochs += !more;
        unlock_keeper(keeper);
        background_give_way(&pace);
    }
    report.items = demand_ageing_close(ageing, &report.count);
    return report;
}

void keeper_set_share(struct keeper *keeper, struct share share)
{
    uint64_t planned_here = 0;

    for (size_t i = 0; i < share.count; i++)
        planned_here += share.items[i].keep;
    lock_keeper(keeper);
    struct share old = keeping_swap_share(&keeper->keeping, share);

    keeper->stats.shares++;
    keeper->stats.planned_here = planned_here;
    unlock_keeper(keeper);
    share_free(&old);
}

void keeper_note_work(struct keeper *keeper, uint64_t work_ms)
{
    lock_keeper(keeper);
    keeper->stats.work_ms = work_ms;
    unlock_keeper(keeper);
}

uint64_t keeper_demand_changes(struct keeper *keeper)
{
    lock_keeper(keeper);
    uint64_t changes = demand_changes(keeper->keeping.demand);
    unlock_keeper(keeper);
    return changes;
}

bool keeper_export_demand(struct keeper *keeper, struct demand_export *export, struct buf *out)
{
    step_lock_take_last(&keeper->lock);
    bool more = demand_export_step(export, keeper->keeping.demand, out);
    unlock_keeper(keeper);
    return more;
}

bool keeper_import_demand(struct keeper *keeper, struct str records, bool epoch_ended)
{
    size_t reported;

    lock_keeper(keeper);
    bool imported = demand_import(keeper->keeping.demand, records);

    if (imported && epoch_ended)
        free(demand_end_epoch(keeper->keeping.demand, 0, &reported));
    unlock_keeper(keeper);
    return imported;
}

static bool take_errand(struct keeper *keeper, struct errand *errand)
{
    if (offer_queue_take(&keeper->offers, errand))
        return true;
    *errand = (struct errand){0};
    return keeping_next_pull(&keeper->keeping, &errand->id);
}

bool keeper_take_errand(struct keeper *keeper, struct errand *errand)
{
    lock_keeper(keeper);
    bool taken = take_errand(keeper, errand);
    unlock_keeper(keeper);
    return taken;
}

bool keeper_clients_are_fetching(struct keeper *keeper)
{
    return clock_steady_ms() - atomic_load_explicit(&keeper->last_miss_ms, memory_order_relaxed) <
           SECOND_MS;
}

struct neighbours *keeper_neighbours(const struct keeper *keeper)
{
    return keeper->neighbours;
}

struct turnstile *keeper_turnstile(const struct keeper *keeper)
{
    return keeper->turnstile;
}

struct keeper_stats keeper_read_stats(struct keeper *keeper)
{
    lock_keeper(keeper);
    struct keeper_stats stats = keeper->stats;

    stats.tracked_objects = demand_object_count(keeper->keeping.demand);
    unlock_keeper(keeper);
    return stats;
}
