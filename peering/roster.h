/* peering/roster.h - what this node knows of each peer: whether it is there, and its digest.
 * No I/O, and it is handed the time. Any thread may call. */
#pragma once

#include "peering/bloom.h"
#include "peering/message.h"

/* A peer is absent once Redis has answered this many probes without a word from it. Counting
 * answers instead of time blames nobody for a silence that is Redis's, or this node's own. */
#define ROSTER_SILENT_PROBES 8
#define ROSTER_QUIET_PROBES 4 /* More than pass between two heartbeats. */
#define ROSTER_FIRST_SKIP_MS 2000
#define ROSTER_LONGEST_SKIP_MS 5000

struct roster; /* Owned by its opener. */

/* Borrows the tree. */
struct roster *roster_open(const struct tree *tree, uint32_t self);
void roster_close(struct roster *roster);

/* Takes in any published message of a peer. */
void roster_hear(struct roster *roster, const struct message *message);
/* Takes the filter that was decoded from the message. False if it was no news. */
bool roster_load(struct roster *roster, const struct message *snapshot, struct bloom bloom);
void roster_count_probe(struct roster *roster);
/* Redis is back: the peers get the full time to find it too. */
void roster_forgive_silence(struct roster *roster);
void roster_note_failure(struct roster *roster, uint32_t node, int64_t now_ms);

bool roster_is_present(struct roster *roster, uint32_t node);
bool roster_is_usable(struct roster *roster, uint32_t node, int64_t now_ms);
bool roster_is_lost(struct roster *roster, uint32_t node, int64_t now_ms);
bool roster_needs_snapshot(struct roster *roster, uint32_t node);
/* Those that are present, with a digest. */
size_t roster_known_count(struct roster *roster);
/* As group_holders(). */
size_t roster_holders(struct roster *roster, uint64_t id, int64_t now_ms, uint32_t *nodes,
                      size_t max_nodes);
/* For the caller to free. That of an absent peer holds nothing. */
struct bloom roster_copy_digest(struct roster *roster, uint32_t node);
