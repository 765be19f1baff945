#include "storage/index.h"

#include "base/alloc.h"
#include "base/locks.h"
#include "base/table.h"

struct index {
    struct table shards[INDEX_SHARDS];
    struct reader_locks locks;
    bool writing;
};

struct index *index_open(size_t reader_count, uint64_t salt)
{
    struct index *index = xcalloc(1, sizeof *index);

    index->locks = reader_locks_make(reader_count);
    for (size_t i = 0; i < INDEX_SHARDS; i++)
        index->shards[i].salt = salt;
    return index;
}

void index_close(struct index *index)
{
    for (size_t i = 0; i < INDEX_SHARDS; i++)
        table_free(&index->shards[i]);
    reader_locks_free(&index->locks);
    free(index);
}

void index_begin_reading(struct index *index, size_t reader)
{
    reader_locks_take(&index->locks, reader);
}

void index_end_reading(struct index *index, size_t reader)
{
    reader_locks_release(&index->locks, reader);
}

struct entry *index_first(const struct index *index, uint64_t id)
{
    return table_get(&index->shards[id % INDEX_SHARDS], id);
}

struct entry *index_walk(const struct index *index, size_t shard, size_t *cursor)
{
    return table_next(&index->shards[shard], cursor);
}

static struct table *shard_to_change(struct index *index, uint64_t id)
{
    if (!index->writing) {
        reader_locks_take_all(&index->locks);
        index->writing = true;
    }
    return &index->shards[id % INDEX_SHARDS];
}

void index_add(struct index *index, struct entry *entry, struct entry *newer)
{
    struct table *shard = shard_to_change(index, entry->id);

    if (newer != NULL) {
        entry->next = newer->next;
        newer->next = entry;
    } else {
        entry->next = table_put(shard, entry->id, entry);
    }
}

void index_remove(struct index *index, struct entry *entry)
{
    struct table *shard = shard_to_change(index, entry->id);
    struct entry *newer = table_get(shard, entry->id);

    if (newer != entry) {
        while (newer->next != entry)
            newer = newer->next;
        newer->next = entry->next;
    } else if (entry->next != NULL) {
        table_put(shard, entry->id, entry->next);
    } else {
        table_remove(shard, entry->id);
    }
    entry->next = NULL;
}

void index_end_writing(struct index *index)
{
    if (!index->writing)
        return;
    index->writing = false;
    reader_locks_release_all(&index->locks);
}
