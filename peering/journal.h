/* peering/journal.h - changes to this node's keys on their way to its digest. Workers note them
 * under the store's lock, so noting is a mere append; the hashing falls to the group's thread.
 * Any thread may call. */
#pragma once

#include "peering/digest.h"

struct journal; /* Owned by its opener. */

struct journal *journal_open(void);
void journal_close(struct journal *journal);

void journal_note_added(struct journal *journal, uint64_t id);
void journal_note_removed(struct journal *journal, uint64_t id);
void journal_note_reset(struct journal *journal, size_t coming_keys);

/* Applies all that was noted, in order, and forgets it. */
void journal_drain(struct journal *journal, struct digest *digest);
