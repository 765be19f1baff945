/* storage/disk/spool.h - takes a body that is too large for memory to the disk as it arrives.
 * Owned by its opener, on one thread, who ends it by spool_finish() or spool_abandon(). */
#pragma once

#include "storage/store.h"

struct spool;

/* `entry` is the one that is arriving, and is not listed. NULL if the disk does not want it. */
struct spool *spool_open(struct store *store, struct entry *entry, struct provenance provenance);
/* Whether writing so many bytes would add to what waits for the disk. */
bool spool_would_queue(const struct spool *spool, size_t count);
/* False if the disk has given the body up. */
bool spool_write(struct spool *spool, struct str bytes);
/* Returns whether the store has it now. */
bool spool_finish(struct spool *spool, int64_t now_us);
/* Accepts NULL. */
void spool_abandon(struct spool *spool);
