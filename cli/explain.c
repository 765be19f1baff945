/* cli/explain.c - `copse explain`: asks a running node about one URL. */
#include <getopt.h>
#include <stdio.h>

#include "cli/admin_client.h"
#include "cli/explain_text.h"

static enum exit_code parse_options(int argc, char **argv, struct admin_client *client,
                                    bool *as_json)
{
    static const struct option known[] = {ADMIN_OPTIONS, {"json", no_argument, NULL, 'j'}, {0}};
    enum exit_code code = EXIT_OK;
    int option;

    while (code == EXIT_OK && (option = getopt_long(argc, argv, ":c:", known, NULL)) != -1) {
        if (option == 'j')
            *as_json = true;
        else
            code = admin_client_take(client, option, argv);
    }
    if (code == EXIT_OK && argc - optind != 1)
        return usage_error(&explain_command, "give one URL");
    return code;
}

static void print_answer(const json_t *answer, bool as_json)
{
    struct buf text = {0};

    if (as_json) {
        (void)json_dumpf(answer, stdout,
                         JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
        buf_add_char(&text, '\n');
    } else {
        explain_write_text(answer, &text);
    }
    (void)fputs(buf_text(&text), stdout);
    buf_free(&text);
}

static enum exit_code run_explain(int argc, char **argv)
{
    struct admin_client client = admin_client_open(&explain_command, argc);
    bool as_json = false;
    json_t *answer = NULL;
    unsigned status;
    enum exit_code code = parse_options(argc, argv, &client, &as_json);

    if (code == EXIT_OK) {
        struct admin_request request = {.method = "GET", .path = "/explain", .url = argv[optind]};

        code = admin_client_call(&client, &request, &status, &answer);
    }
    if (code == EXIT_OK)
        print_answer(answer, as_json);
    json_decref(answer);
    admin_client_close(&client);
    return code;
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
