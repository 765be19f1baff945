/* cli/serve.c - `copse serve`: runs a node in the foreground. */
#include "base/log.h"
#include "cli/settings_options.h"
#include "proxy/node.h"

static enum exit_code run_serve(int argc, char **argv)
{
    struct settings *settings = NULL;
    enum exit_code code = load_settings_from_options(&serve_command, argc, argv, &settings);
    struct error err;

    if (code == EXIT_OK && !node_run(settings, &err)) {
        log_error("%s", err.text);
        code = EXIT_FAILED;
    }
    settings_free(settings);
    return code;
}

const struct command serve_command = {
    .name = "serve",
    .summary = "Run a node in the foreground",
    .help = "usage: copse serve [-c FILE] [--set KEY=VALUE]...\n"
            "\n"
            "Runs a node. With no settings it works alone, caches in 256M of memory, and serves\n"
            "this machine's clients on 127.0.0.1:3128. SIGHUP reloads the settings, SIGTERM lets\n"
            "requests finish before it stops, and SIGINT stops it at once.\n"
            "\"copse check --list\" prints every setting.\n"
            "\n" SETTINGS_OPTIONS_HELP "\n"
            "Examples:\n"
            "  copse serve --set cache.memory=2G\n"
            "  copse serve --set listen=0.0.0.0:3128 --set allow=127.0.0.0/8,192.168.0.0/16\n"
            "  copse serve -c /etc/copse/copse.yaml\n",
    .run = run_serve,
};
