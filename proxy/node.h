/* proxy/node.h - the daemon as a whole. */
#pragma once

#include "base/error.h"
#include "proxy/settings.h"

/* Serves until SIGINT or SIGTERM, and on SIGHUP changes the settings in place. Call from the main
 * thread, before any other thread exists. Returns false, and why, if the node could not start. */
bool node_run(struct settings *settings, struct error *err);
