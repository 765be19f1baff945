/* cli/settings_options.h - the command line that `serve` and `check` share. */
#pragma once

#include "cli/command.h"
#include "proxy/settings.h"

#define SETTINGS_OPTIONS_HELP                                                             \
    "  -c, --config FILE    read settings from FILE, which is YAML or JSON\n"             \
    "      --set KEY=VALUE  give one setting, in place of the file's; may be repeated.\n" \
    "                       Separate the items of a list with commas\n"

/* Loads the settings that -c and --set give, and prints their mistakes and warnings.
 * After EXIT_OK the caller frees *settings. */
enum exit_code load_settings_from_options(const struct command *command, int argc, char **argv,
                                          struct settings **settings);
