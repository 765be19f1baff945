/* peering/coordinator.h - the part in an epoch of whichever node wins its lease: it gathers the
 * reports, has them planned, and hands out the shares. The lease only saves work: of rival
 * plans, the first to be committed takes effect. A node that decides for itself goes through
 * the same steps without a lease, and hands out nothing.
 * The loop's thread only, unless a call says otherwise. */
#pragma once

#include "peering/digest.h"
#include "peering/exchange.h"
#include "peering/roster.h"

struct coordinator; /* Owned by its opener, who closes the bus first. */

/* All borrowed. */
struct coordinator_parts {
    const struct group_settings *settings;
    struct bus *bus;
    struct epoch_exchange *exchange;
    struct roster *roster;
    const struct digest *digest;
};

struct coordinator *coordinator_open(uv_loop_t *loop, const struct coordinator_parts *parts);
/* Waits for the planner if it is running. */
void coordinator_close(struct coordinator *coordinator);

/* This node has reported. It bids for the lease, unless it never plans or is still at it, and
 * goes on looking for the plan and bidding until there is one. Or it sets out to decide for itself.
 */
void coordinator_bid(struct coordinator *coordinator, uint64_t epoch);
/* Takes in any published message of a peer, after the roster has. */
void coordinator_hear(struct coordinator *coordinator, const struct message *message);

/* Any thread. The plans that took effect, and those of them that another node had set out to make.
 */
uint64_t coordinator_plans_made(const struct coordinator *coordinator);
uint64_t coordinator_plans_taken_over(const struct coordinator *coordinator);
