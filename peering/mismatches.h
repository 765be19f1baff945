/* peering/mismatches.h - the nodes that have our secret and another tree file. It warns of each.
 * The loop's thread only, unless a call says otherwise. */
#pragma once

#include "peering/bus.h"

struct mismatches; /* Owned by its opener. */

/* Borrows the bus and this node's name. */
struct mismatches *mismatches_open(struct bus *bus, const char *own_name);
void mismatches_close(struct mismatches *mismatches);

/* Takes in any published message whose sender has another tree. With `same_nodes`, only the costs
 * differ. */
void mismatches_hear(struct mismatches *mismatches, const struct message *message, bool same_nodes,
                     int64_t now_ms);
/* Forgets the nodes that have stopped, or have been put right. */
void mismatches_expire(struct mismatches *mismatches, int64_t now_ms);

/* Any thread. */
uint64_t mismatches_count(const struct mismatches *mismatches);
