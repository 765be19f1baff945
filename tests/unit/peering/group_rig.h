/* tests/unit/peering/group_rig.h - a real redis-server on a free loopback port, and the nodes of
 * four_node_tree() on one loop. A node's keys are one range of ids. */
#pragma once

#include <hiredis/hiredis.h>

#include "peering/group.h"
#include "peering/message.h"
#include "tests/unit/base/fake_dns.h"
#include "tests/unit/event_loop.h"
#include "tests/unit/peering/trees.h"

struct rig_node {
    struct group *group; /* NULL while it is stopped. */
    struct group_settings settings;
    uint64_t first_key;
    uint64_t end_key;
    unsigned rebuilds;
    unsigned shares_arrived;
    struct share share;   /* The latest. */
    struct buf purges;    /* Those since it started, each followed by ';'. */
    int64_t purge_age_ms; /* Of the latest. */
    unsigned purge_losses;
};

struct group_rig {
    uv_loop_t loop;
    struct fake_dns dns;
    struct resolver *resolver;
    struct tree *tree;
    struct seal seal;
    uint64_t serial; /* Of the last message injected, like the next. */
    int64_t injected_us;
    struct redis_address redis;
    pid_t redis_pid; /* 0 while it is stopped. */
    struct rig_node nodes[NODE_COUNT];
};

/* cmocka fixtures. Redis is running, and no node is. */
int group_rig_set_up(void **state);
int group_rig_tear_down(void **state);
#define GROUP_TEST(name) \
    cmocka_unit_test_setup_teardown(name, group_rig_set_up, group_rig_tear_down)

void start_redis(struct group_rig *rig);
void kill_redis(struct group_rig *rig);
/* As hiredis formats commands. Returns the reply if it is a number, or else its length. */
long long tell_redis(struct group_rig *rig, const char *format, ...);
/* Publishes a message, or with a key stores it, as if from a node. */
void inject(struct group_rig *rig, const char *key, struct message message);

void start_node(struct group_rig *rig, uint32_t node);
/* Starts the first `count` nodes, and waits until they know each other. */
void start_nodes(struct group_rig *rig, uint32_t count);
void stop_node(struct group_rig *rig, uint32_t node);
struct group_stats stats_of(struct group_rig *rig, uint32_t node);

/* Moves the node's range of keys up. */
void set_keys(struct group_rig *rig, uint32_t node, uint64_t first, uint64_t end);
/* How many ids of the range `viewer` would fetch from `holder`. */
size_t count_seen(struct group_rig *rig, uint32_t viewer, uint32_t holder, uint64_t first,
                  uint64_t end);
bool sees_all_keys(struct group_rig *rig, uint32_t viewer, uint32_t holder);
