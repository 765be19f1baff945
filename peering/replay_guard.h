/* peering/replay_guard.h - tells a published message from a recording of one. Times are all by
 * Redis's clock, so the nodes' own need not agree. Pure. One thread at a time. */
#pragma once

#include "peering/message.h"

/* How far two nodes' readings of Redis's clock are allowed to differ. */
#define REPLAY_CLOCK_SLACK_US INT64_C(2000000)

struct replay_guard; /* Owned by its opener. */

struct replay_guard *replay_guard_open(uint32_t node_count);
void replay_guard_close(struct replay_guard *guard);

/* A subscription has begun. It cannot carry what was published before. */
void replay_guard_subscribed(struct replay_guard *guard, int64_t now_us);
/* Whether a published message of this group is new. If so, it is remembered. */
bool replay_guard_admit(struct replay_guard *guard, const struct message *message,
                        const struct postmark *postmark, int64_t now_us);
/* Whether the message is of an incarnation that a later one has replaced. */
bool replay_guard_is_superseded(const struct replay_guard *guard, const struct message *message,
                                const struct postmark *postmark, int64_t now_us);
