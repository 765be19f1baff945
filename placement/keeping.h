/* placement/keeping.h - one node's decisions: what its copies are worth, which to send away and
 * which to fetch. The daemon and the simulator both run it. No I/O; one thread at a time. */
#pragma once

#include "placement/planner.h"
#include "placement/policy.h"

/* Only the nearest few bear on what a copy is worth. */
#define KEEPING_MOST_HOLDERS 16
#define DEFAULT_REPORTED_OBJECTS 100000

struct keeping_settings {
    const struct tree *tree; /* Borrowed. */
    uint32_t self;
    enum cache_policy policy;
    enum objective objective;
    double damping;
    size_t tracked_objects;
    size_t reported_objects;
    uint64_t capacity_to_plan; /* From capacity_to_plan(). */
};

/* Requests are counted straight into `demand`. The rest is for reading. */
struct keeping {
    struct keeping_settings settings;
    struct demand_table *demand;
    struct share share;
    size_t next_pull;
};

/* The other caches that are believed to have a copy, nearest first. */
struct holders {
    uint32_t caches[KEEPING_MOST_HOLDERS];
    size_t count;
};

struct valuation {
    double worth; /* For each byte. */
    bool planned; /* The plan puts a copy here. */
};

/* A valuation with its reasons. */
struct keeping_view {
    uint64_t size;
    struct demand demand;
    size_t holder_count;
    struct valuation valuation;
    uint32_t fallback; /* Where requests would go without the copy; NO_CACHE for the origin. */
    double fallback_distance;
    bool is_by_fetch_cost;
    bool is_by_plan; /* The worth is the plan's, which is the higher. */
    bool is_in_plan;
    struct share_item plan;
};

size_t default_tracked_objects(uint64_t memory);
/* The bytes of a cache that a plan may fill. */
uint64_t capacity_to_plan(uint64_t capacity, enum hybrid hybrid, double share);

void keeping_init(struct keeping *keeping, const struct keeping_settings *settings);
void keeping_free(struct keeping *keeping);

/* Demand stays. The share goes, as it names nodes by their numbers. */
void keeping_change_tree(struct keeping *keeping, const struct tree *tree, uint32_t self);

void keeping_count_peer_hit(struct keeping *keeping, uint64_t id, uint32_t peer);
/* Counts the copy's new uses first. */
struct valuation keeping_appraise(struct keeping *keeping, uint64_t id, uint64_t size,
                                  uint32_t new_uses, const struct holders *holders);
/* What that would find, without counting anything. */
struct keeping_view keeping_inspect(const struct keeping *keeping, uint64_t id, uint64_t size,
                                    uint32_t new_uses, const struct holders *holders);

/* Where to offer a copy that has come from its origin or been evicted: the home that the plan
 * gives it, unless that has one. Otherwise NO_CACHE. */
uint32_t keeping_home_in_want(const struct keeping *keeping, uint64_t id,
                              const struct holders *holders);
/* Whether an evicted copy that has no such home goes to hosts_for_evicted(). */
bool keeping_hands_up(const struct keeping *keeping);

/* Returns this node's demand; the caller frees its items. */
struct demand_report keeping_end_epoch(struct keeping *keeping);
/* Takes the share's items, and returns the former share for the caller to free. */
struct share keeping_swap_share(struct keeping *keeping, struct share share);
/* Yields, once for each share, every object that is to be fetched from a peer. */
bool keeping_next_pull(struct keeping *keeping, uint64_t *id);
