/* cli/main.c - finds the command and runs it. */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "base/diagnostics.h"
#include "base/log.h"
#include "cli/complete.h"

#define EXIT_STATUS_HELP                                                              \
    "\nExit status: 0 on success, 1 if the input has a mistake or the work failed,\n" \
    "2 if the command line is wrong.\n"

const struct command *const commands[] = {
    &serve_command,   &check_command,   &status_command, &explain_command,
    &purge_command,   &publish_command, &ca_command,     &place_command,
    &balance_command, &replay_command,  &sim_command,    NULL,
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

static enum exit_code print_help(const struct command *command, int argc, char **argv)
{
    printf("%s" EXIT_STATUS_HELP, command_help(command, argc, argv));
    return EXIT_OK;
}

static enum exit_code refuse_command(const char *word)
{
    const char *names[COUNT_OF(commands)] = {"--version"};
    size_t count = 1;

    for (const struct command *const *command = commands; *command != NULL; command++)
        names[count++] = (*command)->name;

    const char *nearest = nearest_word(word, names, count);

    if (nearest != NULL)
        log_error("unknown command \"%s\"; did you mean \"%s\"?", word, nearest);
    else
        log_error("unknown command \"%s\"; see copse --help", word);
    return EXIT_USAGE;
}

static enum exit_code run_command(const struct command *command, int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (asks_for_help(argv[i]))
            return print_help(command, argc, argv);
    }
    return command->run(argc, argv);
}

static enum exit_code dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }

    bool is_help = asks_for_help(argv[1]) || strcmp(argv[1], "help") == 0;

    if (is_help && (argc == 2 || asks_for_help(argv[2]))) {
        print_overview(stdout);
        return EXIT_OK;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("copse " PACKAGE_VERSION);
        return EXIT_OK;
    }
    if (strcmp(argv[1], "--complete") == 0) {
        print_completions(argc - 2, argv + 2);
        return EXIT_OK;
    }

    int name_at = is_help ? 2 : 1;
    const struct command *command = command_find(argv[name_at]);

    if (command == NULL)
        return refuse_command(argv[name_at]);
    return (is_help ? print_help : run_command)(command, argc - name_at, argv + name_at);
}

/* jemalloc reads this. Huge pages spare a miss its page faults, and libcurl takes a block of 64 KiB
 * for each. With its own slabs, every four blocks of 1 KiB would cost 128 bytes more. */
__attribute__((visibility("default"))) const char *const malloc_conf =
    "thp:always,tcache_max:65536,slab_sizes:256-4096:8";

int main(int argc, char **argv)
{
    enum exit_code code = dispatch(argc, argv);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write to standard output");
        return EXIT_FAILED;
    }
    return (int)code;
}
