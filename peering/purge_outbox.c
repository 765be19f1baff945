#include "peering/purge_outbox.h"

#include <pthread.h>

#include "base/alloc.h"

/* Only a batch of one purge is larger. */
#define BATCH_BYTES (8 * KIB)

struct item {
    struct item *next;
    uint64_t number;
    int64_t made_ms;
    bool was_sent;
    size_t len;
    char payload[];
};

struct purge_outbox {
    pthread_mutex_t lock;
    struct item *oldest;
    struct item *unsent; /* The first of them, or NULL. */
    struct item *newest;
    size_t bytes;
    size_t sent_bytes; /* Of the items before `unsent`. */
    uint64_t added;
    uint64_t sent;
};

static size_t weigh(const struct item *item)
{
    return sizeof *item + item->len;
}

struct purge_outbox *purge_outbox_open(void)
{
    struct purge_outbox *outbox = xcalloc(1, sizeof *outbox);

    pthread_mutex_init(&outbox->lock, NULL);
    return outbox;
}

static void forget_oldest(struct purge_outbox *outbox)
{
    struct item *item = outbox->oldest;

    if (item == outbox->unsent)
        outbox->unsent = item->next;
    else
        outbox->sent_bytes -= weigh(item);
    outbox->bytes -= weigh(item);
    outbox->oldest = item->next;
    free(item);
}

void purge_outbox_close(struct purge_outbox *outbox)
{
    while (outbox->oldest != NULL)
        forget_oldest(outbox);
    pthread_mutex_destroy(&outbox->lock);
    free(outbox);
}

static bool is_over_limit(const struct purge_outbox *outbox)
{
    return outbox->bytes > PURGE_OUTBOX_MAX_BYTES ||
           outbox->sent_bytes > PURGE_OUTBOX_MAX_SENT_BYTES;
}

/* The newest always stays, so that its number can show a gap. */
static void trim(struct purge_outbox *outbox)
{
    while (outbox->oldest != NULL && outbox->oldest->next != NULL && is_over_limit(outbox))
        forget_oldest(outbox);
}

void purge_outbox_add(struct purge_outbox *outbox, struct str payload, int64_t now_ms)
{
    struct item *item = xcalloc(1, sizeof *item + payload.len);

    item->made_ms = now_ms;
    item->len = payload.len;
    if (payload.len > 0)
        memcpy(item->payload, payload.ptr, payload.len);

    pthread_mutex_lock(&outbox->lock);
    item->number = ++outbox->added;
    if (outbox->newest != NULL)
        outbox->newest->next = item;
    else
        outbox->oldest = item;
    outbox->newest = item;
    if (outbox->unsent == NULL)
        outbox->unsent = item;
    outbox->bytes += weigh(item);
    trim(outbox);
    pthread_mutex_unlock(&outbox->lock);
}

uint64_t purge_outbox_peek(struct purge_outbox *outbox, int64_t now_ms, struct purge_batch *batch)
{
    pthread_mutex_lock(&outbox->lock);
    const struct item *item = outbox->unsent;
    uint64_t first = item != NULL ? item->number : 0;

    batch->after_gap = item == outbox->oldest && first > 1;
    for (; item != NULL; item = item->next) {
        if (batch->count > 0 && batch->purges.len + item->len > BATCH_BYTES)
            break;
        purge_batch_add(batch,
                        (struct purge){{item->payload, item->len}, MAX(now_ms - item->made_ms, 0)});
    }
    pthread_mutex_unlock(&outbox->lock);
    return first;
}

bool purge_outbox_confirm(struct purge_outbox *outbox, uint64_t first, size_t count)
{
    bool advanced = false;

    pthread_mutex_lock(&outbox->lock);
    for (struct item *item = outbox->unsent;
         item != NULL && first <= item->number && item->number - first < count; item = item->next) {
        outbox->sent += !item->was_sent;
        item->was_sent = true;
        outbox->sent_bytes += weigh(item);
        outbox->unsent = item->next;
        advanced = true;
    }
    trim(outbox);
    pthread_mutex_unlock(&outbox->lock);
    return advanced;
}

void purge_outbox_rewind(struct purge_outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    outbox->unsent = outbox->oldest;
    outbox->sent_bytes = 0;
    pthread_mutex_unlock(&outbox->lock);
}

uint64_t purge_outbox_unsent(struct purge_outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    uint64_t count = outbox->unsent != NULL ? outbox->added - outbox->unsent->number + 1 : 0;
    pthread_mutex_unlock(&outbox->lock);
    return count;
}

uint64_t purge_outbox_sent(struct purge_outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    uint64_t count = outbox->sent;
    pthread_mutex_unlock(&outbox->lock);
    return count;
}
