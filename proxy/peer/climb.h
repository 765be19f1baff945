/* proxy/peer/climb.h - whom one request asks in place of the origin, as parents fail it.
 * It lives inside its owner, on one worker. Zeroed, it may be closed. */
#pragma once

#include "proxy/peer/forward.h"

struct climb {
    struct peer_ref parent;
    struct worker *worker;
    const struct inquiry *inquiry;
    struct detour detour;
    struct name_lookup lookup;
    void (*vetted)(struct climb *climb); /* NULL unless it waits for the lookup. */
};

/* Borrows the inquiry. It starts with `source` if that is fit to be asked, and otherwise, with
 * `group.route: tree`, with the node's parent. */
void climb_open(struct climb *climb, struct worker *worker, const struct inquiry *inquiry,
                uint32_t source);
void climb_close(struct climb *climb);

/* NO_CACHE for the origin itself, as when the tree has changed. */
uint32_t climb_parent(const struct climb *climb);
/* Goes straight to the origin. */
void climb_give_up(struct climb *climb);

/* A parent knows only its own rules, so it is dropped if ours restrict the host. `vetted` is called
 * once, possibly inside this call. */
void climb_vet(struct climb *climb, void (*vetted)(struct climb *climb));
/* The parent was of no help. Moves on to the next, or to the origin. */
void climb_bypass(struct climb *climb, enum parent_verdict verdict);
