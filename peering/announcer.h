/* peering/announcer.h - tells the peers that this node is there and what it has: deltas,
 * heartbeats, and snapshots for those who ask. The loop's thread only. */
#pragma once

#include "peering/bus.h"
#include "peering/digest.h"

struct announcer; /* Owned by its opener. */

/* Borrows the bus and the digest, whose changes it takes. */
struct announcer *announcer_open(struct bus *bus, struct digest *digest, uint32_t self);
void announcer_close(struct announcer *announcer);

/* Sends the digest's changes, and whatever else is due. */
void announcer_flush(struct announcer *announcer, int64_t now_ms);
/* Takes in any published message of a peer. */
void announcer_hear(struct announcer *announcer, const struct message *message, int64_t now_ms);

/* Both store a snapshot. Hello also asks every peer for its own. */
void announcer_say_hello(struct announcer *announcer, int64_t now_ms);
void announcer_offer_snapshot(struct announcer *announcer, int64_t now_ms);
/* Publishes any kind that carries the number of this node's latest change. */
void announcer_say(struct announcer *announcer, enum message_kind kind, struct str body,
                   int64_t now_ms);
/* When a heartbeat is sent, unless something else is said first. */
int64_t announcer_heartbeat_due_ms(const struct announcer *announcer);
