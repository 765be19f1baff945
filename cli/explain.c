/* cli/explain.c - `copse explain`: asks a running node about one URL. */
#include "cli/admin_client.h"
#include "cli/explain_text.h"

static enum exit_code run_explain(int argc, char **argv)
{
    static const struct admin_question question = {
        .path = "/explain", .takes_url = true, .write_text = explain_write_text};

    return admin_client_show(&explain_command, &question, argc, argv);
}

const struct command explain_command = {
    .name = "explain",
    .summary = "Show where a document is, what it is worth, its strategy, and why",
    .help = "usage: copse explain [-c FILE] [--set KEY=VALUE]... [--admin ADDRESS] [--json] URL\n"
            "\n"
            "Asks a running node what it knows of a URL. That counts as no request, and fetches\n"
            "nothing.\n"
            "\n" ADMIN_OPTIONS_HELP "      --json           print the node's answer as JSON\n"
            "\n"
            "Examples:\n"
            "  copse explain http://example.com/logo.png\n"
            "  copse explain -c /etc/copse/copse.yaml --json http://example.com/\n"
            "  copse explain --admin 192.0.2.1:3129 --token-file token http://example.com/\n",
    .run = run_explain,
};
