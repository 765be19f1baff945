/* cli/settings_options.h - the options of the commands that read a node's settings. */
#pragma once

#include "cli/command.h"
#include "proxy/settings.h"

#define SETTINGS_OPTIONS_HELP                                                             \
    "  -c, --config FILE    read settings from FILE, which is YAML or JSON\n"             \
    "      --set KEY=VALUE  give one setting, in place of the file's; may be repeated.\n" \
    "                       Separate the items of a list with commas\n"

/* Rows for getopt_long(), which also needs "c:". */
/* clang-format off */
#define SETTINGS_OPTIONS \
    {"config", required_argument, NULL, 'c'}, {"set", required_argument, NULL, 's'}
/* clang-format on */

/* Borrows the arguments. */
struct settings_options {
    const char *path;
    const char **overrides; /* With room for every argument. */
    size_t override_count;
};

struct settings_options settings_options_open(int argc);
void settings_options_close(struct settings_options *options);
/* Takes what getopt_long() returned. Any other option is a mistake. */
enum exit_code settings_options_take(struct settings_options *options,
                                     const struct command *command, int option, char **argv);
/* Loads the settings that -c and --set give, and prints their mistakes and warnings.
 * After EXIT_OK the caller frees *settings. */
enum exit_code settings_options_load(const struct settings_options *options,
                                     struct settings **settings);
/* All of that, for a command that has no other options. */
enum exit_code load_settings_from_options(const struct command *command, int argc, char **argv,
                                          struct settings **settings);
