/* cli/command.h - the commands of `copse`, one file each. */
#pragma once

#include <stdbool.h>

enum exit_code {
    EXIT_OK = 0,
    EXIT_FAILED = 1,     /* Bad input, or the work failed. */
    EXIT_USAGE = 2,      /* The command line is wrong. */
    EXIT_UNFINISHED = 3, /* A part of the work is done, and the rest will follow. */
};

struct command {
    const char *name;
    const char *summary; /* One line for `copse --help`. */
    const char *help;    /* All of `copse NAME --help`: usage, options, examples. */
    const char *action;  /* The word that follows its name, or NULL. */
    bool takes_files;    /* As its arguments. */
    /* If not NULL, chooses the help by the rest of the command line. */
    const char *(*help_for)(int argc, char **argv);
    /* argv[0] is the command's name, so getopt_long() can take it as it is. */
    enum exit_code (*run)(int argc, char **argv);
};

extern const struct command serve_command;
extern const struct command check_command;
extern const struct command status_command;
extern const struct command explain_command;
extern const struct command purge_command;
extern const struct command publish_command;
extern const struct command ca_command;
extern const struct command place_command;
extern const struct command balance_command;
extern const struct command replay_command;
extern const struct command sim_command;

/* Ends in NULL. */
extern const struct command *const commands[];

/* NULL for a name that is unknown. */
const struct command *command_find(const char *name);
const char *command_help(const struct command *command, int argc, char **argv);

/* Prints the mistake and where to find help, and returns EXIT_USAGE. */
__attribute__((format(printf, 2, 3))) enum exit_code usage_error(const struct command *command,
                                                                 const char *format, ...);
/* The same for what getopt_long() returned '?' or ':' for; give it an option string that starts
 * with ':'. */
enum exit_code option_error(const struct command *command, int result, char **argv);
