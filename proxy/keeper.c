#include "proxy/keeper.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "proxy/peer/neighbours.h"
#include "proxy/wave/turnstile.h"

#define MOST_WAITING_OFFERS 1024
#define MOST_WAITING_BYTES (16 * MIB)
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

    pthread_mutex_t lock;
    struct keeping keeping;
    struct errand offers[MOST_WAITING_OFFERS]; /* A ring. */
    size_t first_offer;
    size_t offer_count;
    uint64_t offer_bytes;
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
    pthread_mutex_init(&keeper->lock, NULL);
    return keeper;
}

static void drop_offers(struct keeper *keeper)
{
    for (size_t i = 0; i < keeper->offer_count; i++)
        entry_release(keeper->offers[(keeper->first_offer + i) % MOST_WAITING_OFFERS].offer);
    keeper->offer_count = 0;
    keeper->offer_bytes = 0;
}

void keeper_close(struct keeper *keeper)
{
    drop_offers(keeper);
    neighbours_close(keeper->neighbours);
    turnstile_close(keeper->turnstile);
    keeping_free(&keeper->keeping);
    pthread_mutex_destroy(&keeper->lock);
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
    pthread_mutex_lock(&keeper->lock);
    drop_offers(keeper);
    keeping_change_tree(&keeper->keeping, group->tree, group->self);
    keeper->stats.planned_here = 0;
    pthread_mutex_unlock(&keeper->lock);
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

    pthread_mutex_lock(&keeper->lock);
    struct valuation valuation = keeping_appraise(&keeper->keeping, id, size, new_uses, &holders);
    pthread_mutex_unlock(&keeper->lock);
    return (struct appraisal){valuation.worth * balancing_factor(keeper, id, size),
                              valuation.planned};
}

/* An offer that waits holds memory, so none is added when that is short. */
static void queue_offer(struct keeper *keeper, struct entry *entry, struct hosts hosts,
                        bool is_handed_up)
{
    pthread_mutex_lock(&keeper->lock);
    if (hosts.count > 0 && keeper->offer_count < MOST_WAITING_OFFERS &&
        keeper->offer_bytes < MOST_WAITING_BYTES && !meter_is_over(keeper->meter)) {
        size_t last = (keeper->first_offer + keeper->offer_count++) % MOST_WAITING_OFFERS;

        keeper->offers[last] = (struct errand){entry_ref(entry), hosts, is_handed_up, entry->id};
        keeper->offer_bytes += entry_length(entry);
        task_post(keeper->mover);
    }
    pthread_mutex_unlock(&keeper->lock);
}

/* Returns whether the plan gives it a home that lacks it. */
static bool offer_if_planned_elsewhere(struct keeper *keeper, struct entry *entry)
{
    struct holders holders = find_holders(keeper, entry->id);

    pthread_mutex_lock(&keeper->lock);
    uint32_t home = keeping_home_in_want(&keeper->keeping, entry->id, &holders);
    pthread_mutex_unlock(&keeper->lock);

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
    pthread_mutex_lock(&keeper->lock);
    demand_count(keeper->keeping.demand, id, 0, requests);
    pthread_mutex_unlock(&keeper->lock);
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

void keeper_count_peer_hit(struct keeper *keeper, uint64_t id, uint32_t peer)
{
    pthread_mutex_lock(&keeper->lock);
    if (peer < tree_cache_count(keeper->keeping.settings.tree)) /* It may be of a former tree. */
        keeping_count_peer_hit(&keeper->keeping, id, peer);
    pthread_mutex_unlock(&keeper->lock);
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

    pthread_mutex_lock(&keeper->lock);
    struct keeping_view view = keeping_inspect(&keeper->keeping, id, size, new_uses, &holders);
    pthread_mutex_unlock(&keeper->lock);
    view.valuation.worth *= balancing_factor(keeper, id, size);
    return view;
}

struct demand_report keeper_end_epoch(struct keeper *keeper)
{
    pthread_mutex_lock(&keeper->lock);
    struct demand_report report = keeping_end_epoch(&keeper->keeping);

    keeper->stats.epochs++;
    pthread_mutex_unlock(&keeper->lock);
    return report;
}

void keeper_set_share(struct keeper *keeper, struct share share)
{
    uint64_t planned_here = 0;

    for (size_t i = 0; i < share.count; i++)
        planned_here += share.items[i].keep;
    pthread_mutex_lock(&keeper->lock);
    struct share old = keeping_swap_share(&keeper->keeping, share);

    keeper->stats.shares++;
    keeper->stats.planned_here = planned_here;
    pthread_mutex_unlock(&keeper->lock);
    share_free(&old);
}

void keeper_note_work(struct keeper *keeper, uint64_t work_ms)
{
    pthread_mutex_lock(&keeper->lock);
    keeper->stats.work_ms = work_ms;
    pthread_mutex_unlock(&keeper->lock);
}

uint64_t keeper_demand_changes(struct keeper *keeper)
{
    pthread_mutex_lock(&keeper->lock);
    uint64_t changes = demand_changes(keeper->keeping.demand);
    pthread_mutex_unlock(&keeper->lock);
    return changes;
}

bool keeper_export_demand(struct keeper *keeper, struct demand_export *export, struct buf *out)
{
    pthread_mutex_lock(&keeper->lock);
    bool more = demand_export_step(export, keeper->keeping.demand, out);
    pthread_mutex_unlock(&keeper->lock);
    return more;
}

bool keeper_import_demand(struct keeper *keeper, struct str records, bool epoch_ended)
{
    size_t reported;

    pthread_mutex_lock(&keeper->lock);
    bool imported = demand_import(keeper->keeping.demand, records);

    if (imported && epoch_ended)
        free(demand_end_epoch(keeper->keeping.demand, 0, &reported));
    pthread_mutex_unlock(&keeper->lock);
    return imported;
}

static bool take_errand(struct keeper *keeper, struct errand *errand)
{
    if (keeper->offer_count > 0) {
        *errand = keeper->offers[keeper->first_offer];
        keeper->first_offer = (keeper->first_offer + 1) % MOST_WAITING_OFFERS;
        keeper->offer_count--;
        keeper->offer_bytes -= entry_length(errand->offer);
        return true;
    }
    *errand = (struct errand){0};
    return keeping_next_pull(&keeper->keeping, &errand->id);
}

bool keeper_take_errand(struct keeper *keeper, struct errand *errand)
{
    pthread_mutex_lock(&keeper->lock);
    bool taken = take_errand(keeper, errand);
    pthread_mutex_unlock(&keeper->lock);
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
    pthread_mutex_lock(&keeper->lock);
    struct keeper_stats stats = keeper->stats;

    stats.tracked_objects = demand_object_count(keeper->keeping.demand);
    pthread_mutex_unlock(&keeper->lock);
    return stats;
}
