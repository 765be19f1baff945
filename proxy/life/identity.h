/* proxy/life/identity.h - the user as whom the node runs. The main thread only. */
#pragma once

#include "base/error.h"
#include "proxy/settings.h"

/* False, with "user: cause; remedy", if this machine has no such user. It may block. */
bool identity_exists(const char *name, struct error *err);
/* Becomes settings->user for good, after creating the access log and cache.dir for that user if
 * they are missing. Without that setting it only warns root. Before any other thread exists. */
bool identity_assume(const struct settings *settings, struct error *err);
