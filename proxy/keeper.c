#include "proxy/keeper.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "proxy/peer/neighbours.h"

#define MOST_WAITING_OFFERS 1024
#define MOST_WAITING_BYTES (16 * MIB)
/* Only the nearest few bear on what a copy is worth. */
#define MOST_HOLDERS 16

struct keeper {
    const struct settings *settings;
    struct group *group;
    struct meter *meter;
    struct task *mover;
    struct neighbours *neighbours;
    _Atomic int64_t last_miss_ms;

    pthread_mutex_t lock;
    struct demand_table *demand;
    struct share share;
    size_t next_pull;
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
    return (uint64_t)((double)whole_capacity(&settings->cache) * placement->share);
}

struct keeper *keeper_open(const struct settings *settings)
{
    struct keeper *keeper = xcalloc(1, sizeof *keeper);

    keeper->settings = settings;
    keeper->neighbours = neighbours_open(&settings->group);
    keeper->demand = demand_open(settings->placement.tracked_objects, settings->placement.damping);
    pthread_mutex_init(&keeper->lock, NULL);
    return keeper;
}

void keeper_close(struct keeper *keeper)
{
    for (size_t i = 0; i < keeper->offer_count; i++)
        entry_release(keeper->offers[(keeper->first_offer + i) % MOST_WAITING_OFFERS].offer);
    neighbours_close(keeper->neighbours);
    share_free(&keeper->share);
    demand_close(keeper->demand);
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

static size_t find_holders(const struct keeper *keeper, uint64_t id, uint32_t holders[MOST_HOLDERS])
{
    return keeper->group != NULL ? group_holders(keeper->group, id, holders, MOST_HOLDERS) : 0;
}

static struct appraisal appraise(void *context, uint64_t id, uint64_t size, uint32_t new_uses)
{
    struct keeper *keeper = context;
    const struct settings *settings = keeper->settings;
    uint32_t holders[MOST_HOLDERS];
    struct copy copy = {
        .id = id,
        .size = size,
        .cache = settings->group.self,
        .holders = holders,
        .holder_count = find_holders(keeper, id, holders),
    };

    pthread_mutex_lock(&keeper->lock);
    demand_count(keeper->demand, copy.id, copy.size, new_uses);
    copy.demand = demand_of(keeper->demand, copy.id);
    copy.plan = share_find(&keeper->share, copy.id);

    struct appraisal appraisal = {
        .worth = settings->cache.policy == POLICY_GREEDY_DUAL_CLASSIC ||
                         settings->cache.policy == POLICY_HIERARCHICAL_GREEDY_DUAL
                     ? worth_as_fetch_cost(settings->group.tree, settings->cache.objective, &copy)
                     : worth_to_group(settings->group.tree, settings->cache.objective, &copy),
        .placed = copy.plan != NULL && copy.plan->keep,
    };

    pthread_mutex_unlock(&keeper->lock);
    return appraisal;
}

static bool is_held_by(const struct keeper *keeper, uint64_t id, uint32_t peer)
{
    uint32_t holders[MOST_HOLDERS];
    size_t count = find_holders(keeper, id, holders);

    for (size_t i = 0; i < count; i++) {
        if (holders[i] == peer)
            return true;
    }
    return false;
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
    pthread_mutex_lock(&keeper->lock);
    const struct share_item *plan = share_find(&keeper->share, entry->id);
    uint32_t home = plan != NULL ? plan->home : NO_CACHE;
    pthread_mutex_unlock(&keeper->lock);

    if (home == NO_CACHE || !group_peer_usable(keeper->group, home) ||
        is_held_by(keeper, entry->id, home))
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
    demand_count(keeper->demand, id, 0, requests);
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
        keeper->settings->cache.policy == POLICY_HIERARCHICAL_GREEDY_DUAL)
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
    const struct membership_settings *group = &keeper->settings->group;

    pthread_mutex_lock(&keeper->lock);
    demand_count_peer(keeper->demand, id, tree_distance(group->tree, peer, group->self));
    pthread_mutex_unlock(&keeper->lock);
}

void keeper_note_fetched(struct keeper *keeper, struct entry *entry)
{
    if (keeper->group != NULL && entry->body != NULL)
        (void)offer_if_planned_elsewhere(keeper, entry);
}

struct demand_report keeper_end_epoch(struct keeper *keeper)
{
    const struct settings *settings = keeper->settings;
    struct demand_report report = {
        .capacity = settings->placement.hybrid == HYBRID_PARTITION
                        ? placed_capacity(settings)
                        : whole_capacity(&settings->cache),
    };

    pthread_mutex_lock(&keeper->lock);
    report.items =
        demand_end_epoch(keeper->demand, settings->placement.reported_objects, &report.count);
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
    struct share old = keeper->share;

    keeper->share = share;
    keeper->next_pull = 0;
    keeper->stats.shares++;
    keeper->stats.planned_here = planned_here;
    pthread_mutex_unlock(&keeper->lock);
    share_free(&old);
}

uint64_t keeper_demand_changes(struct keeper *keeper)
{
    pthread_mutex_lock(&keeper->lock);
    uint64_t changes = demand_changes(keeper->demand);
    pthread_mutex_unlock(&keeper->lock);
    return changes;
}

bool keeper_export_demand(struct keeper *keeper, struct demand_export *export, struct buf *out)
{
    pthread_mutex_lock(&keeper->lock);
    bool more = demand_export_step(export, keeper->demand, out);
    pthread_mutex_unlock(&keeper->lock);
    return more;
}

bool keeper_import_demand(struct keeper *keeper, struct str records, bool epoch_ended)
{
    size_t reported;

    pthread_mutex_lock(&keeper->lock);
    bool imported = demand_import(keeper->demand, records);

    if (imported && epoch_ended)
        free(demand_end_epoch(keeper->demand, 0, &reported));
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
    while (keeper->next_pull < keeper->share.count) {
        const struct share_item *item = &keeper->share.items[keeper->next_pull++];

        if (item->pull) {
            *errand = (struct errand){.id = item->id};
            return true;
        }
    }
    return false;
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

struct keeper_stats keeper_read_stats(struct keeper *keeper)
{
    pthread_mutex_lock(&keeper->lock);
    struct keeper_stats stats = keeper->stats;

    stats.tracked_objects = demand_object_count(keeper->demand);
    pthread_mutex_unlock(&keeper->lock);
    return stats;
}
