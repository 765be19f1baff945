/* proxy/peer/mover.h - carries out the keeper's errands in the background, a few at a time.
 * Owned by its opener. On its worker's thread. */
#pragma once

#include "proxy/worker.h"

struct mover;

struct mover *mover_open(struct worker *worker);
/* Once nobody can post its task. Accepts NULL. */
void mover_close(struct mover *mover);
/* To post when there are errands. */
struct task *mover_task(struct mover *mover);
