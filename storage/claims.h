/* storage/claims.h - the look-ups that are pending: one caller fetches, and the others wait for
 * what it finds. Owned by its opener. Any thread may call. Times are of the steady clock. */
#pragma once

#include "storage/entry.h"

struct claims;
struct claim; /* Owned by its winner, who must settle it. */

/* Lives inside the waiting caller. Zeroed, it waits for nothing. */
struct claim_waiter {
    /* All of it is the table's own. */
    struct task *wake;
    struct list link;
    struct entry *found;
};

struct claims *claims_open(uint64_t salt);
void claims_close(struct claims *claims);

enum claim_result {
    CLAIM_WON,     /* *won is set. */
    CLAIM_WAITING, /* `wake` is posted when the claim is settled; then call claims_stop_waiting().
                    */
    CLAIM_NONE,    /* Go on alone. */
};

/* A caller whose fetch could serve nobody else passes NULL for `won`, and may only wait. */
enum claim_result claims_join(struct claims *claims, uint64_t key, struct claim **won,
                              struct claim_waiter *waiter, struct task *wake, int64_t now_ms);
/* The claim, unless someone has it. */
struct claim *claims_try(struct claims *claims, uint64_t key);
/* Returns the reference that the winner handed over, or NULL if it had nothing to share or has
 * not settled yet. Harmless on a waiter that does not wait. */
struct entry *claims_stop_waiting(struct claims *claims, struct claim_waiter *waiter);

bool claims_is_taken(struct claims *claims, uint64_t key);
/* For a holder that works only when it is wanted. `holder` is posted whenever a waiter joins. */
void claims_tell_holder(struct claims *claims, struct claim *claim, struct task *holder);
/* Whether the key is claimed by such a holder. */
bool claims_has_holder(struct claims *claims, uint64_t key);
bool claims_is_awaited(struct claims *claims, const struct claim *claim);

/* Wakes all the waiters at once. `found` may be NULL. */
void claims_settle(struct claims *claims, struct claim *claim, struct entry *found);
/* Notes whether the answer to a key could be shared. After one that could not, nobody is made to
 * wait on that key for a while. */
void claims_note_answer(struct claims *claims, uint64_t key, bool shareable, int64_t now_ms);
