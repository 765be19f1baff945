/* cli/status.c - `copse status`: asks a running node how it and its group are doing. */
#include <langinfo.h>
#include <locale.h>

#include "cli/admin_client.h"
#include "cli/status_text.h"

static bool terminal_has_utf8(void)
{
    locale_t locale = newlocale(LC_CTYPE_MASK, "", (locale_t)0);

    if (locale == (locale_t)0)
        return false;

    bool has_utf8 = strcmp(nl_langinfo_l(CODESET, locale), "UTF-8") == 0;

    freelocale(locale);
    return has_utf8;
}

static void write_text(const json_t *answer, struct buf *out)
{
    status_write_text(answer, terminal_has_utf8(), out);
}

static enum exit_code run_status(int argc, char **argv)
{
    static const struct admin_question question = {.path = "/status", .write_text = write_text};

    return admin_client_show(&status_command, &question, argc, argv);
}

const struct command status_command = {
    .name = "status",
    .summary = "Show what a node saves, and how it and its group are doing",
    .help = "usage: copse status [-c FILE] [--set KEY=VALUE]... [--admin ADDRESS] [--json]\n"
            "\n"
            "Asks a running node for its hit ratios, its group's health, its plans, its busiest\n"
            "hosts, and why responses were not stored. It succeeds if the node answers, whatever\n"
            "the group's health.\n"
            "\n" ADMIN_OPTIONS_HELP "      --json           print the node's answer as JSON\n"
            "\n"
            "Examples:\n"
            "  copse status\n"
            "  watch copse status -c /etc/copse/copse.yaml\n"
            "  copse status --json | jq .traffic.saved_bytes\n"
            "  copse status --admin 192.0.2.1:3129 --token-file token\n",
    .run = run_status,
};
