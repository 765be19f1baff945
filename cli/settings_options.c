#include "cli/settings_options.h"

#include <getopt.h>
#include <stdio.h>

#include "base/alloc.h"

struct settings_options {
    const char *path;
    const char **overrides; /* With room for every argument. */
    size_t override_count;
};

static enum exit_code parse_options(const struct command *command, int argc, char **argv,
                                    struct settings_options *options)
{
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'},
        {"set", required_argument, NULL, 's'},
        {0},
    };
    int option;

    while ((option = getopt_long(argc, argv, ":c:", known, NULL)) != -1) {
        if (option == 's')
            options->overrides[options->override_count++] = optarg;
        else if (option != 'c')
            return option_error(command, option, argv);
        else if (options->path != NULL)
            return usage_error(command, "only one file of settings is read, but -c is given twice");
        else
            options->path = optarg;
    }
    if (optind < argc)
        return usage_error(command, "unexpected argument \"%s\": put %s before it", argv[optind],
                           strchr(argv[optind], '=') != NULL ? "--set" : "-c");
    return EXIT_OK;
}

enum exit_code load_settings_from_options(const struct command *command, int argc, char **argv,
                                          struct settings **settings)
{
    struct settings_options options = {.overrides = xcalloc((size_t)argc, sizeof(char *))};
    enum exit_code code = parse_options(command, argc, argv, &options);

    if (code == EXIT_OK) {
        struct diagnostics diagnostics = {0};

        *settings =
            settings_load(options.path, options.overrides, options.override_count, &diagnostics);
        (void)fputs(buf_text(&diagnostics.text), stderr);
        diagnostics_free(&diagnostics);
        code = *settings != NULL ? EXIT_OK : EXIT_FAILED;
    }
    free(options.overrides);
    return code;
}
