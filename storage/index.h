/* storage/index.h - finds entries by id, without making its readers contend.
 * Each reading thread has a lock of its own, and a writer takes them all. Writers must exclude
 * each other, and while they do they may read without a lock. It holds no reference. */
#pragma once

#include "storage/entry.h"

#define INDEX_SHARDS 256 /* Each grows by itself, so no growth stalls for long. */

struct index;

/* `salt` keeps outsiders from choosing keys that collide. */
struct index *index_open(size_t reader_count, uint64_t salt);
void index_close(struct index *index);

void index_begin_reading(struct index *index, size_t reader);
void index_end_reading(struct index *index, size_t reader);
/* The newest entry of the id; the others follow through `next`. */
struct entry *index_first(const struct index *index, uint64_t id);
/* The same for each id of one shard in turn. Start with *cursor at 0; NULL ends the walk. */
struct entry *index_walk(const struct index *index, size_t shard, size_t *cursor);

/* The first change shuts the readers out, until index_end_writing(). An entry is added behind
 * `newer`, or first if that is NULL. */
void index_add(struct index *index, struct entry *entry, struct entry *newer);
void index_remove(struct index *index, struct entry *entry);
void index_end_writing(struct index *index);
