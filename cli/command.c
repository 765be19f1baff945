#include "cli/command.h"

#include <getopt.h>

#include "base/buf.h"
#include "base/log.h"

enum exit_code usage_error(const struct command *command, const char *format, ...)
{
    struct buf mistake = {0};
    va_list arguments;

    va_start(arguments, format);
    buf_vprintf(&mistake, format, arguments);
    va_end(arguments);
    log_error("%s; see copse %s --help", buf_text(&mistake), command->name);
    buf_free(&mistake);
    return EXIT_USAGE;
}

enum exit_code option_error(const struct command *command, int result, char **argv)
{
    if (result == ':')
        return usage_error(command, "%s needs a value", argv[optind - 1]);
    if (optopt != 0 && !str_starts_with(str_from(argv[optind - 1]), STR("--")))
        return usage_error(command, "unknown option -%c", optopt);
    return usage_error(command, "unknown option %s", argv[optind - 1]);
}
