/* replay/sim/directory.h - which caches hold each object, and which their peers believe to.
 * The two differ only with digests, which are the daemon's own. One thread at a time. */
#pragma once

#include "placement/tree.h"

struct directory; /* Owned by its opener. */
struct sim_object;

/* Borrows the tree and the objects. A negative delay makes it perfect. */
struct directory *directory_open(const struct tree *tree, const struct sim_object *objects,
                                 uint32_t object_count, int64_t digest_delay_ms);
void directory_close(struct directory *directory);
/* Lets peers learn what is due by now. The time does not go back. */
void directory_advance(struct directory *directory, int64_t now_ms);

/* A copy is added only where there is none, and removed only where there is one. */
void directory_add(struct directory *directory, uint32_t cache, uint32_t object);
void directory_remove(struct directory *directory, uint32_t cache, uint32_t object);

/* The truth. */
bool directory_holds(const struct directory *directory, uint32_t cache, uint32_t object);
uint32_t directory_copy_count(const struct directory *directory, uint32_t object);

/* What peers believe. */
bool directory_lists(const struct directory *directory, uint32_t cache, uint32_t object);
/* Writes at most `most` of the listed caches other than `from`, nearest first, and returns how
 * many. */
size_t directory_holders(const struct directory *directory, uint32_t from, uint32_t object,
                         uint32_t *holders, size_t most);
/* The first of those, or NO_CACHE. */
uint32_t directory_nearest(const struct directory *directory, uint32_t from, uint32_t object);

/* tree_distance() from a table. `to` may be NO_CACHE, for the penalty. */
double directory_distance(const struct directory *directory, uint32_t from, uint32_t to);
