/* replay/live/spells.h - when the requests to one proxy failed, to set against what happened to it.
 * Zeroed, it is empty. One thread at a time. */
#pragma once

#include "base/str.h"

#define SPELLS_KEPT 100
#define SPELL_GAP_MS 1000

/* Errors with one status, each of which ended within SPELL_GAP_MS of the one before. */
struct spell {
    uint64_t errors;
    long status; /* 0 if there was no response, and 200 if it broke off. */
    int64_t first_end_ms;
    int64_t last_end_ms;
    int64_t last_start_ms;
    char *first_cause; /* Printable ASCII. */
};

struct spells {
    struct spell *at; /* The first SPELLS_KEPT. */
    size_t count;
    size_t capacity;
};

/* Adds an error. Give them in the order in which they end. `cause` may hold any bytes. */
void spells_add(struct spells *spells, long status, int64_t start_ms, int64_t end_ms,
                struct str cause);
void spells_free(struct spells *spells);
