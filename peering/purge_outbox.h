/* peering/purge_outbox.h - this node's purges, numbered from 1: those not yet seen in the stream,
 * and the latest of the rest, in case Redis loses them. No I/O. Any thread may call. */
#pragma once

#include "peering/purge_batch.h"

/* Both count bookkeeping too. Beyond them, the oldest purge is forgotten. */
#define PURGE_OUTBOX_MAX_BYTES (4 * MIB)
#define PURGE_OUTBOX_MAX_SENT_BYTES (256 * KIB)

struct purge_outbox; /* Owned by its opener. */

struct purge_outbox *purge_outbox_open(void);
void purge_outbox_close(struct purge_outbox *outbox);

void purge_outbox_add(struct purge_outbox *outbox, struct str payload, int64_t now_ms);
/* Copies the oldest unsent purges to an empty batch. Returns the number of the first, or 0. */
uint64_t purge_outbox_peek(struct purge_outbox *outbox, int64_t now_ms, struct purge_batch *batch);
/* These purges are in the stream. True if that made any count as sent. */
bool purge_outbox_confirm(struct purge_outbox *outbox, uint64_t first, size_t count);
/* All that it still holds count as unsent again. */
void purge_outbox_rewind(struct purge_outbox *outbox);

uint64_t purge_outbox_unsent(struct purge_outbox *outbox);
/* Each purge counts once, however often it was sent. */
uint64_t purge_outbox_sent(struct purge_outbox *outbox);
