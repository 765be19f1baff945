/* proxy/admin/admin.h - the admin port. Owned by its opener. On its worker's thread. */
#pragma once

#include "proxy/admin/metrics.h"

struct admin;

/* Copies `sources`. On failure returns NULL and says why. */
struct admin *admin_open(struct worker *worker, const struct metrics_sources *sources,
                         struct error *err);
/* Accepts NULL. */
void admin_close(struct admin *admin);
