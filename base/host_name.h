/* base/host_name.h - which names may be looked up, and in what form. Any thread may call. */
#pragma once

#include "base/str.h"

#define HOST_NAME_MAX_LENGTH 253

/* Writes the name in lower case and without a final dot. False if it is no host name. */
bool host_name_normalise(struct str host, char name[static HOST_NAME_MAX_LENGTH + 1]);
/* Takes a normalised name. */
bool host_name_is_localhost(struct str name);
