/* proxy/rules/preset_files.h - the files in etc/presets/, which scripts/embed builds into the
 * program. */
#pragma once

#include "base/embedded.h"

/* Ends with a NULL name. */
extern const struct embedded_file preset_files[];
