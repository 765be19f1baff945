/* proxy/life/reloader.h - puts changed settings in force, all at once. It parks the workers for the
 * exchange, so they need no lock to read settings. Owned by its opener. The main thread only. */
#pragma once

#include "proxy/group/steward.h"
#include "proxy/server.h"

/* Borrows what it points at. */
struct reloader_parts {
    struct settings *settings;
    struct commons *commons;
    struct steward *steward;
    struct worker *main;
    struct server *const *servers; /* One for each of settings->workers, all started. */
};

struct reloader;

struct reloader *reloader_open(const struct reloader_parts *parts);
/* After every worker has finished. Accepts NULL. */
void reloader_close(struct reloader *reloader);

/* Logs and counts the result. After false, nothing has changed. */
bool reloader_run(struct reloader *reloader);
