/* proxy/group/steward.h - a node's upkeep, away from the workers that serve clients: it joins the
 * group, ends each epoch, has the plan carried out and the demand saved. Owned by its opener. On
 * its worker's thread. */
#pragma once

#include "proxy/worker.h"

struct steward;

/* Sets commons->group. Before any other worker runs. */
struct steward *steward_open(struct commons *commons, struct worker *worker);
/* After the other workers have finished, and the store has left its host. Accepts NULL. */
void steward_close(struct steward *steward);

/* Another tree takes three steps, of which the first two need the workers parked: leave, put the
 * tree in the settings and rejoin, then settle. That may wait for a plan that is being computed. */
void steward_leave_group(struct steward *steward);
void steward_rejoin_group(struct steward *steward);
void steward_settle(struct steward *steward);
