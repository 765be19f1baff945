/* proxy/group/keeper.h - ties the store to the group: counts demand, says what each copy is worth,
 * keeps the digest current, and knows which copies the plan wants moved.
 * Owned by its opener. Any thread may call; its lock is taken after the store's. */
#pragma once

#include "peering/group.h"
#include "placement/handing_up.h"
#include "placement/keeping.h"
#include "proxy/group/offer_queue.h"
#include "proxy/settings.h"
#include "storage/store.h"

struct keeper;

/* Borrows the settings. */
struct keeper *keeper_open(const struct settings *settings);
/* Before the store is closed, as it may hold entries. */
void keeper_close(struct keeper *keeper);
struct store_host keeper_store_host(struct keeper *keeper);
/* Only while no other thread calls. `mover` is posted when there are errands. NULLs undo it. */
void keeper_attach(struct keeper *keeper, struct group *group, struct meter *meter,
                   struct task *mover);

/* Likewise. The settings have another tree: forgets the plan and all else about numbered nodes. */
void keeper_follow_tree(struct keeper *keeper);

/* A hit is counted through the store instead. */
void keeper_count_miss(struct keeper *keeper, uint64_t id);
/* On the thread of the worker with that number. Never waits. */
void keeper_count_peer_hit(struct keeper *keeper, size_t worker, uint64_t id, uint32_t peer);
/* A whole entry has come from its origin, whether or not the store kept it. */
void keeper_note_fetched(struct keeper *keeper, struct entry *entry);
/* As keeping_inspect(), with the holders that the digests show, and the worth raised if the
 * copy is kept to balance load. */
struct keeping_view keeper_inspect(struct keeper *keeper, uint64_t id, uint64_t size,
                                   uint32_t new_uses);

/* Returns this node's demand; the caller frees its items. Review the store first, so that its hits
 * are counted. */
struct demand_report keeper_end_epoch(struct keeper *keeper);
/* For the stats: how long the last epoch's work took, or 0 while it goes on. */
void keeper_note_work(struct keeper *keeper, uint64_t work_ms);
/* Takes the share's items. Review the store afterwards. */
void keeper_set_share(struct keeper *keeper, struct share share);

/* As in placement/demand.h. If `epoch_ended`, the records' running epoch is ended for them. */
uint64_t keeper_demand_changes(struct keeper *keeper);
bool keeper_export_demand(struct keeper *keeper, struct demand_export *export, struct buf *out);
bool keeper_import_demand(struct keeper *keeper, struct str records, bool epoch_ended);

bool keeper_take_errand(struct keeper *keeper, struct errand *errand);

/* Whether a client has missed within the last second. */
bool keeper_clients_are_fetching(struct keeper *keeper);
struct neighbours *keeper_neighbours(const struct keeper *keeper);
/* Its quotas say which copies are kept for the balance of load. */
struct turnstile *keeper_turnstile(const struct keeper *keeper);

struct keeper_stats {
    uint64_t epochs;
    uint64_t work_ms;
    uint64_t shares;
    uint64_t planned_here;
    uint64_t tracked_objects;
};

struct keeper_stats keeper_read_stats(struct keeper *keeper);

/* The bytes that only placed copies may use, of the disk if there is one: 0 unless the cache is
 * partitioned. */
uint64_t placed_capacity(const struct settings *settings);
