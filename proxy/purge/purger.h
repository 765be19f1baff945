/* proxy/purge/purger.h - carries out purges, tells the group of them, and keeps them with the disk
 * cache. It lives on the main thread; calls belong there unless they say "any thread". */
#pragma once

#include "base/clock.h"
#include "proxy/purge/ledger.h"
#include "proxy/worker.h"

struct purger; /* Owned by its opener. */

/* How long an operator is kept waiting for a purge to be saved and told. */
#define PURGE_PATIENCE_MS SECOND_MS

/* What to ask with how far a purge has come. */
struct purge_receipt {
    uint64_t change;
    uint64_t sent; /* The group's count of purges sent, once this one is among them. */
};

/* Before the group is joined, and after the disk is opened. Blocks. */
struct purger *purger_open(struct worker *worker);
/* Where the group is to go on reading. */
struct purge_cursor purger_cursor(const struct purger *purger);
/* Before the node serves. Runs the loop until the purges that the disk cache missed have been
 * read, or Redis has had its chance. */
void purger_catch_up(struct purger *purger);
/* Once the node no longer serves. Runs the loop a little, if the group has yet to be told. */
void purger_drain(struct purger *purger);
/* After that, and before the group is left. Blocks. */
void purger_close(struct purger *purger);

/* Any thread. An unsafe method has changed what the key names. */
void purger_note_write(struct purger *purger, struct str key);
/* Any thread. It holds on this node when the call returns. */
struct purge_receipt purger_purge(struct purger *purger, enum purge_scope scope, struct str key);
/* Any thread. Both are true of a node that has no disk, or no group. */
bool purger_has_saved(const struct purger *purger, struct purge_receipt receipt);
bool purger_has_told(const struct purger *purger, struct purge_receipt receipt);

/* Names the one listener to changes that are announced, here or at a peer; NULL for none. It is
 * called once the old copy is gone from this node. An announcement may come late, or twice. */
void purger_listen(struct purger *purger, void (*announced)(void *context, uint64_t id),
                   void *context);
/* Purges the key as PURGE_PUBLISHED, and tells the listener. */
struct purge_receipt purger_publish(struct purger *purger, struct str key);

/* For the group's host. */
void purger_hear(struct purger *purger, struct str payload, int64_t age_ms);
void purger_doubt_all(struct purger *purger);
