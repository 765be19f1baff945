/* proxy/wave/turnstile.h - where one thread counts requests by document, and looks up their quotas.
 * Any thread may call. Its lock is the last taken, and is contended only when a round ends. */
#pragma once

#include "base/table.h"
#include "placement/diffusion/shifting.h"

#define TURNSTILE_TALLIES 1024

struct turnstile; /* Owned by its opener. */

struct turnstile *turnstile_open(void);
void turnstile_close(struct turnstile *turnstile);

/* Documents that are seldom asked for push each other's counts out. Returns the quota. */
struct quota turnstile_count(struct turnstile *turnstile, uint64_t id, enum fate fate);
/* Zeroed for a document that has none. */
struct quota turnstile_quota(struct turnstile *turnstile, uint64_t id);
/* True for the document's declined share of the calls. */
bool turnstile_declines(struct turnstile *turnstile, uint64_t id);

/* Moves up to TURNSTILE_TALLIES counts out, and returns how many. Adds to *served all that were
 * served since the last call. */
size_t turnstile_collect(struct turnstile *turnstile, struct fate_count *tallies, uint64_t *served);
/* From id to struct quota. Borrows what the table points at, unchanged, until the next call. */
void turnstile_set_quotas(struct turnstile *turnstile, struct table quotas);
