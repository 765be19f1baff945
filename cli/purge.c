/* cli/purge.c - `copse purge`: sends a PURGE to the node that the settings describe. */
#include <getopt.h>
#include <stdio.h>

#include "base/log.h"
#include "cli/settings_options.h"
#include "proxy/fetch/node_call.h"
#include "proxy/purge/order.h"

struct purge_options {
    struct settings_options settings;
    const char *scope; /* As PURGE_SCOPE_FIELD has it. */
    const char *subject;
    unsigned subjects;
};

static void name_subject(struct purge_options *options, const char *scope, const char *subject)
{
    options->scope = scope;
    options->subject = subject;
    options->subjects++;
}

static enum exit_code parse_options(int argc, char **argv, struct purge_options *options)
{
    static const struct option known[] = {
        SETTINGS_OPTIONS,
        {"prefix", required_argument, NULL, 'p'},
        {"host", required_argument, NULL, 'H'},
        {0},
    };
    enum exit_code code = EXIT_OK;
    int option;

    while (code == EXIT_OK && (option = getopt_long(argc, argv, ":c:", known, NULL)) != -1) {
        if (option == 'p' || option == 'H')
            name_subject(options, option == 'p' ? "prefix" : "host", optarg);
        else
            code = settings_options_take(&options->settings, &purge_command, option, argv);
    }
    for (int i = optind; i < argc; i++)
        name_subject(options, "url", argv[i]);
    if (code == EXIT_OK && options->subjects != 1)
        return usage_error(&purge_command, "give one URL, --prefix or --host");
    return code;
}

static bool has_blank(struct str text)
{
    for (size_t i = 0; i < text.len; i++) {
        if ((unsigned char)text.ptr[i] <= ' ' || text.ptr[i] == '\x7f')
            return true;
    }
    return false;
}

static enum exit_code write_host_target(struct str host, struct buf *target)
{
    struct ip ip;
    bool is_bare_ipv6 = str_contains(host, ':') && ip_parse(host, &ip);

    if (str_contains(host, '/') || str_contains(host, '?') ||
        (str_contains(host, ':') && !is_bare_ipv6 && !str_ends_with(host, STR("]"))))
        return usage_error(&purge_command,
                           "--host takes a name without a port or a path; --prefix takes a URL");
    buf_printf(target, is_bare_ipv6 ? "http://[%.*s]/" : "http://%.*s/", STR_ARG(host));
    return EXIT_OK;
}

/* *url borrows from *target. */
static enum exit_code write_target(const struct purge_options *options, struct buf *target,
                                   struct url *url)
{
    struct str rest = str_from(options->subject);
    struct str subject = str_cut(&rest, '#'); /* No client sends a fragment. */
    struct failure failure;

    if (has_blank(subject))
        return usage_error(&purge_command, "a URL holds no blanks; write a space as %%20");
    if (strcmp(options->scope, "host") == 0) {
        if (write_host_target(subject, target) != EXIT_OK)
            return EXIT_USAGE;
    } else if (url_has_known_scheme(subject)) {
        buf_add_str(target, subject);
    } else {
        return usage_error(&purge_command, "\"%s\" does not start with http:// or https://",
                           options->subject);
    }
    if (!url_parse(buf_str(target), url, &failure))
        return usage_error(&purge_command, "%s", failure.why.text);
    return EXIT_OK;
}

/* Loopback if the node listens there, since that may purge by default. */
static struct endpoint address_of_node(const struct settings *settings)
{
    for (size_t i = 0; i < settings->listen.count; i++) {
        struct endpoint address = node_call_address(settings->listen.items[i]);

        if (ip_scope(&address.ip) == SCOPE_LOOPBACK)
            return address;
    }
    return settings->listen.items[0];
}

static void print_answer(struct str answer, FILE *out)
{
    struct buf text = {0};

    while (answer.len > 0) {
        buf_add_escaped(&text, str_cut(&answer, '\n'), "");
        buf_add_char(&text, '\n');
    }
    (void)fputs(buf_text(&text), out);
    buf_free(&text);
}

static enum exit_code run_and_report(const struct node_call *call)
{
    enum exit_code code = EXIT_FAILED;
    struct buf answer = {0};
    struct error err;
    unsigned status;

    if (!node_call_run(call, &status, &answer, &err)) {
        log_error("no answer from a node at %s: %s; start it, or name its settings with -c",
                  call->node, err.text);
    } else if (status == 200 || status == 202) {
        print_answer(buf_str(&answer), stdout);
        code = status == 200 ? EXIT_OK : EXIT_UNFINISHED;
    } else {
        log_error("nothing was purged: %s answered %u", call->node, status);
        print_answer(buf_str(&answer), stderr);
    }
    buf_free(&answer);
    return code;
}

static enum exit_code send_purge(const struct settings *settings, const char *scope,
                                 const char *target, const struct url *url)
{
    struct buf host_field = {0};
    struct buf scope_field = {0};

    buf_printf(&host_field, "Host: %.*s", STR_ARG(url->authority));
    buf_printf(&scope_field, PURGE_SCOPE_FIELD ": %s", scope);

    const char *fields[] = {buf_text(&host_field), buf_text(&scope_field)};
    struct endpoint address = address_of_node(settings);
    struct address_text node = endpoint_format(&address);
    struct node_call call = {node.text, "PURGE", target, fields, COUNT_OF(fields), NULL};
    enum exit_code code = run_and_report(&call);

    buf_free(&scope_field);
    buf_free(&host_field);
    return code;
}

static enum exit_code run_purge(int argc, char **argv)
{
    struct purge_options options = {
        .settings = settings_options_open(argc), .scope = "", .subject = ""};
    struct settings *settings = NULL;
    struct buf target = {0};
    struct url url = {0};
    enum exit_code code = parse_options(argc, argv, &options);

    if (code == EXIT_OK)
        code = write_target(&options, &target, &url);
    if (code == EXIT_OK)
        code = settings_options_load(&options.settings, &settings);
    if (code == EXIT_OK)
        code = send_purge(settings, options.scope, buf_text(&target), &url);
    settings_free(settings);
    buf_free(&target);
    settings_options_close(&options.settings);
    return code;
}

const struct command purge_command = {
    .name = "purge",
    .summary = "Remove a URL, a prefix or a host from a node and its group",
    .help =
        "usage: copse purge [-c FILE] [--set KEY=VALUE]... URL | --prefix URL | --host NAME\n"
        "\n"
        "Asks the running node that the settings describe to purge, and to tell its group.\n"
        "Exits with 3 if the node has purged, but could not tell the group or save that yet.\n"
        "\n" SETTINGS_OPTIONS_HELP "      --prefix URL     every URL that starts with this\n"
        "      --host NAME      every http and https URL of this host, but not of its subdomains\n"
        "\n"
        "Examples:\n"
        "  copse purge http://example.com/logo.png\n"
        "  copse purge -c /etc/copse/copse.yaml --prefix http://example.com/news/\n"
        "  copse purge --set listen=192.0.2.1:3128 --host example.com\n",
    .run = run_purge,
};
