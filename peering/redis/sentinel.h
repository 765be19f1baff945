/* peering/redis/sentinel.h - keeps asking one Redis Sentinel at a time where the master is.
 * The loop's thread only. */
#pragma once

#include "peering/redis/link.h"

struct sentinel; /* Owned by its opener. */

/* Called for every answer, changed or not, and never inside a call to the sentinel. */
typedef void sentinel_answer_fn(void *context, const struct redis_host *master);

/* Borrows the address. Takes the loop, the resolver and the login from `model`. */
struct sentinel *sentinel_open(const struct redis_address *address,
                               const struct redis_target *model, sentinel_answer_fn *answer,
                               void *context);
/* Accepts NULL. */
void sentinel_close(struct sentinel *sentinel);

/* The master that was named does not work. A sentinel that is cut off may never learn better. */
void sentinel_ask_another(struct sentinel *sentinel);
