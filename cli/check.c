/* cli/check.c - `copse check`: reads settings as `serve` would, and starts nothing. */
#include <stdio.h>

#include "cli/settings_options.h"

static enum exit_code list_settings(void)
{
    struct buf text = {0};

    settings_describe(&text);
    (void)fputs(buf_text(&text), stdout);
    buf_free(&text);
    return EXIT_OK;
}

static enum exit_code run_check(int argc, char **argv)
{
    if (argc == 1)
        return usage_error(&check_command, "there is nothing to check: give -c FILE");
    if (strcmp(argv[1], "--list") == 0)
        return argc == 2 ? list_settings() : usage_error(&check_command, "--list stands alone");

    struct settings *settings = NULL;
    enum exit_code code = load_settings_from_options(&check_command, argc, argv, &settings);

    if (code == EXIT_OK)
        puts("The settings are valid.");
    settings_free(settings);
    return code;
}

const struct command check_command = {
    .name = "check",
    .summary = "Report every mistake in a node's settings",
    .help = "usage: copse check -c FILE [--set KEY=VALUE]...\n"
            "       copse check --list\n"
            "\n"
            "Reads the settings, and the files that they name, as \"copse serve\" would. Reports\n"
            "each mistake as \"file:line: cause; remedy\". Warnings alone leave the exit code 0.\n"
            "\n" SETTINGS_OPTIONS_HELP
            "      --list           print every setting with its default and range\n"
            "\n"
            "Examples:\n"
            "  copse check -c /etc/copse/copse.yaml\n"
            "  copse check -c copse.yaml --set name=paris-2\n",
    .run = run_check,
};
