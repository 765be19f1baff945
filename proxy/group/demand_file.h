/* proxy/group/demand_file.h - keeps the keeper's demand in the cache's directory, so that a restart
 * forgets none. It writes on a thread of its own. Owned by its opener; one thread may call. */
#pragma once

#include "proxy/group/keeper.h"

struct demand_file;

/* Once the store has the directory to itself. Reads what was saved, and then saves each minute in
 * which the demand has changed. NULL without a disk tier, or with a warning if it must not save. */
struct demand_file *demand_file_open(const struct settings *settings, struct keeper *keeper);
/* Has it saved without waiting for the minute. Accepts NULL. */
void demand_file_save_soon(struct demand_file *file);
/* Saves a last time, and waits for that. Accepts NULL. */
void demand_file_close(struct demand_file *file);
