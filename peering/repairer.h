/* peering/repairer.h - gets a snapshot of each peer's digest that is missing or has a gap.
 * The loop's thread only, unless a call says otherwise. */
#pragma once

#include "peering/announcer.h"
#include "peering/roster.h"

struct repairer; /* Owned by its opener, who closes the bus first. */

/* Borrows all three. */
struct repairer *repairer_open(struct bus *bus, struct announcer *announcer, struct roster *roster,
                               uint32_t node_count);
void repairer_close(struct repairer *repairer);

/* Takes in any published message of a peer, after the roster has. */
void repairer_hear(struct repairer *repairer, const struct message *message, int64_t now_ms);
/* Redis is back. Asks for nothing until the other nodes have had time to return. */
void repairer_hold_off(struct repairer *repairer, int64_t now_ms);
/* Asks for the snapshots that are needed and not on their way. */
void repairer_ask(struct repairer *repairer, int64_t now_ms);

/* Any thread. */
uint64_t repairer_snapshots_loaded(const struct repairer *repairer);
