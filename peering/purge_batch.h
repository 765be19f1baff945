/* peering/purge_batch.h - the encrypted body of an entry in the stream of purges.
 * No I/O; any thread may call. */
#pragma once

#include "peering/message.h"

struct purge {
    struct str payload; /* Empty for a purge that could not be sent. */
    int64_t queued_ms;  /* How long before the batch it was made. */
};

/* Purges of one sender, numbered in a row. Zeroed, it is empty. */
struct purge_batch {
    bool after_gap; /* The sender no longer has the purge before the first. */
    size_t count;
    struct buf purges;
};

void purge_batch_free(struct purge_batch *batch);
void purge_batch_add(struct purge_batch *batch, struct purge purge);
/* `rest` starts as a view of a batch's `purges`. False at the end. */
bool purge_batch_next(struct str *rest, struct purge *purge);

/* `body` is empty. */
void purge_batch_encrypt(const struct seal *seal, const struct purge_batch *batch,
                         struct buf *body);
/* On success the batch has at least one purge, and is for the caller to free. */
bool purge_batch_decrypt(const struct seal *seal, struct str body, struct purge_batch *batch);
