/* proxy/strategy/chooser.h - a primary's record of one document, and its choice of a strategy by
 * the code in placement/. No I/O, and it is handed the time. One thread at a time. */
#pragma once

#include "peering/bulletin.h"
#include "proxy/settings.h"

struct chooser;

/* Borrows the settings. */
struct chooser *chooser_new(const struct settings *settings, const struct traits *traits,
                            int64_t now_ms);
/* Accepts NULL. */
void chooser_free(struct chooser *chooser);

void chooser_note_usage(struct chooser *chooser, uint32_t node, const struct usage *usage,
                        int64_t now_ms);
/* A version that several nodes come upon counts once. */
void chooser_note_change(struct chooser *chooser, uint64_t version, int64_t now_ms);
/* Chooses if it is time to, and returns whether it did. */
bool chooser_choose(struct chooser *chooser, const struct traits *traits, int64_t now_ms,
                    struct choice *choice);

bool choice_uses_primary(const struct choice *choice);
/* Whether the node gets each new version ahead of its clients. */
bool choice_updates(const struct choice *choice, uint32_t node);

/* For people. */
const char *candidate_name(size_t candidate);
const char *choice_meaning(const struct choice *choice);
const char *choice_trigger_text(const struct choice *choice);
/* The candidates before it were not in the running. */
size_t choice_first_candidate(const struct choice *choice);
