/* cli/main.c - finds the command and runs it. */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "base/log.h"
#include "cli/command.h"

static const struct command *const commands[] = {
    &serve_command, &check_command,   &explain_command, &purge_command, &publish_command,
    &place_command, &balance_command, &replay_command,  &sim_command,   NULL,
};

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static void print_overview(FILE *out)
{
    (void)fputs("usage: copse COMMAND [OPTION]...\n\n"
                "A caching forward proxy whose nodes act as one cache.\n\n",
                out);
    for (const struct command *const *command = commands; *command != NULL; command++)
        (void)fprintf(out, "  %-8s %s\n", (*command)->name, (*command)->summary);
    (void)fputs("\n\"copse COMMAND --help\" tells more; \"copse --version\" prints the version.\n",
                out);
}

static enum exit_code run_command(const struct command *command, int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (asks_for_help(argv[i])) {
            (void)fputs(command->help_for != NULL ? command->help_for(argc, argv) : command->help,
                        stdout);
            return EXIT_OK;
        }
    }
    return command->run(argc, argv);
}

static enum exit_code dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    if (asks_for_help(argv[1])) {
        print_overview(stdout);
        return EXIT_OK;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("copse " PACKAGE_VERSION);
        return EXIT_OK;
    }
    for (const struct command *const *command = commands; *command != NULL; command++) {
        if (strcmp(argv[1], (*command)->name) == 0)
            return run_command(*command, argc - 1, argv + 1);
    }
    log_error("unknown command \"%s\"; see copse --help", argv[1]);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    enum exit_code code = dispatch(argc, argv);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write to standard output");
        return EXIT_FAILED;
    }
    return (int)code;
}
