/* proxy/steward.h - a node's upkeep, away from the workers that serve clients: it joins the group,
 * ends each epoch, has the plan carried out and the demand saved.
 * Owned by its opener. On its worker's thread. */
#pragma once

#include "proxy/worker.h"

struct steward;

/* Sets commons->group. Before any other worker runs. */
struct steward *steward_open(struct commons *commons, struct worker *worker);
/* After the other workers have finished, and the store has left its host. Accepts NULL. */
void steward_close(struct steward *steward);
