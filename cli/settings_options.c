#include "cli/settings_options.h"

#include <getopt.h>
#include <stdio.h>

#include "base/alloc.h"

struct settings_options settings_options_open(int argc)
{
    return (struct settings_options){.overrides = xcalloc((size_t)argc, sizeof(char *))};
}

void settings_options_close(struct settings_options *options)
{
    free(options->overrides);
}

enum exit_code settings_options_take(struct settings_options *options,
                                     const struct command *command, int option, char **argv)
{
    if (option == 's')
        options->overrides[options->override_count++] = optarg;
    else if (option != 'c')
        return option_error(command, option, argv);
    else if (options->path != NULL)
        return usage_error(command, "only one file of settings is read, but -c is given twice");
    else
        options->path = optarg;
    return EXIT_OK;
}

enum exit_code settings_options_load(const struct settings_options *options,
                                     struct settings **settings)
{
    struct diagnostics diagnostics = {0};

    *settings =
        settings_load(options->path, options->overrides, options->override_count, &diagnostics);
    (void)fputs(buf_text(&diagnostics.text), stderr);
    diagnostics_free(&diagnostics);
    return *settings != NULL ? EXIT_OK : EXIT_FAILED;
}

static enum exit_code parse_options(const struct command *command, int argc, char **argv,
                                    struct settings_options *options)
{
    static const struct option known[] = {SETTINGS_OPTIONS, {0}};
    int option;

    while ((option = getopt_long(argc, argv, ":c:", known, NULL)) != -1) {
        if (settings_options_take(options, command, option, argv) != EXIT_OK)
            return EXIT_USAGE;
    }
    if (optind < argc)
        return usage_error(command, "unexpected argument \"%s\": put %s before it", argv[optind],
                           strchr(argv[optind], '=') != NULL ? "--set" : "-c");
    return EXIT_OK;
}

enum exit_code load_settings_from_options(const struct command *command, int argc, char **argv,
                                          struct settings **settings)
{
    struct settings_options options = settings_options_open(argc);
    enum exit_code code = parse_options(command, argc, argv, &options);

    if (code == EXIT_OK)
        code = settings_options_load(&options, settings);
    settings_options_close(&options);
    return code;
}
