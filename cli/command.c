#include "cli/command.h"

#include <getopt.h>

#include "base/alloc.h"
#include "base/diagnostics.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/help.h"

#define MOST_FLAGS 64

const struct command *command_find(const char *name)
{
    const struct command *const *command = commands;

    while (*command != NULL && strcmp((*command)->name, name) != 0)
        command++;
    return *command;
}

const char *command_help(const struct command *command, int argc, char **argv)
{
    return command->help_for != NULL ? command->help_for(argc, argv) : command->help;
}

enum exit_code usage_error(const struct command *command, const char *format, ...)
{
    struct buf mistake = {0};
    struct buf shown = {0};
    va_list arguments;

    va_start(arguments, format);
    buf_vprintf(&mistake, format, arguments);
    va_end(arguments);
    text_hide_logins(buf_str(&mistake), &shown);
    log_error("%s; see copse %s --help", buf_text(&shown), command->name);
    buf_free(&shown);
    buf_free(&mistake);
    return EXIT_USAGE;
}

static enum exit_code refuse_long_option(const struct command *command, char **argv)
{
    int argc = 0;

    while (argv[argc] != NULL)
        argc++;

    struct help_options options = {.text = str_from(command_help(command, argc, argv))};
    struct help_option option;
    struct str given = str_from(argv[optind - 1]);
    char *typed = str_dup(str_cut(&given, '='));
    char *flags[MOST_FLAGS];
    size_t count = 0;

    while (count < MOST_FLAGS && help_next_option(&options, &option))
        flags[count++] = str_dup(option.flag);

    const char *nearest = nearest_word(typed, (const char *const *)flags, count);

    if (nearest != NULL && strcmp(nearest, typed) != 0)
        log_error("unknown option %s; did you mean %s?", typed, nearest);
    else if (nearest != NULL && given.len > 0)
        (void)usage_error(command, "%s takes no value", typed);
    else
        (void)usage_error(command, "unknown option %s", typed);
    while (count > 0)
        free(flags[--count]);
    free(typed);
    return EXIT_USAGE;
}

enum exit_code option_error(const struct command *command, int result, char **argv)
{
    if (result == ':')
        return usage_error(command, "%s needs a value", argv[optind - 1]);
    if (optopt != 0 && !str_starts_with(str_from(argv[optind - 1]), STR("--")))
        return usage_error(command, "unknown option -%c", optopt);
    return refuse_long_option(command, argv);
}
