#include "peering/journal.h"

#include <pthread.h>

#include "base/alloc.h"

struct change {
    uint64_t id;
    bool added;
};

struct batch {
    bool reset; /* Before the changes. */
    size_t coming_keys;
    struct change *changes;
    size_t count;
    size_t capacity;
};

struct journal {
    pthread_mutex_t lock;
    struct batch batch;
};

struct journal *journal_open(void)
{
    struct journal *journal = xcalloc(1, sizeof *journal);

    pthread_mutex_init(&journal->lock, NULL);
    return journal;
}

void journal_close(struct journal *journal)
{
    pthread_mutex_destroy(&journal->lock);
    free(journal->batch.changes);
    free(journal);
}

static void note(struct journal *journal, struct change change)
{
    struct batch *batch = &journal->batch;

    pthread_mutex_lock(&journal->lock);
    batch->changes = xgrow(batch->changes, &batch->capacity, batch->count + 1, sizeof change);
    batch->changes[batch->count++] = change;
    pthread_mutex_unlock(&journal->lock);
}

void journal_note_added(struct journal *journal, uint64_t id)
{
    note(journal, (struct change){id, true});
}

void journal_note_removed(struct journal *journal, uint64_t id)
{
    note(journal, (struct change){id, false});
}

void journal_note_reset(struct journal *journal, size_t coming_keys)
{
    pthread_mutex_lock(&journal->lock);
    journal->batch.reset = true;
    journal->batch.coming_keys = coming_keys;
    journal->batch.count = 0;
    pthread_mutex_unlock(&journal->lock);
}

void journal_drain(struct journal *journal, struct digest *digest)
{
    pthread_mutex_lock(&journal->lock);
    struct batch batch = journal->batch;
    journal->batch = (struct batch){0};
    pthread_mutex_unlock(&journal->lock);

    if (batch.reset)
        digest_reset(digest, batch.coming_keys);
    for (size_t i = 0; i < batch.count; i++) {
        if (batch.changes[i].added)
            digest_add(digest, batch.changes[i].id);
        else
            digest_remove(digest, batch.changes[i].id);
    }
    free(batch.changes);
}
