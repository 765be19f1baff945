#include "cli/admin_client.h"

#include <getopt.h>
#include <stdio.h>

#include "base/log.h"
#include "proxy/fetch/node_call.h"
#include "proxy/http/url.h"

struct admin_client admin_client_open(const struct command *command, int argc)
{
    return (struct admin_client){.command = command, .options = settings_options_open(argc)};
}

void admin_client_close(struct admin_client *client)
{
    settings_free(client->settings);
    buf_free(&client->token_override);
    settings_options_close(&client->options);
}

enum exit_code admin_client_take(struct admin_client *client, int option, char **argv)
{
    struct failure failure;
    struct url url;

    if (option == 'T') {
        buf_truncate(&client->token_override, 0);
        buf_printf(&client->token_override, "admin_token_file=%s", optarg);
        return EXIT_OK;
    }
    if (option != 'A')
        return settings_options_take(&client->options, client->command, option, argv);
    if (!url_parse_authority(str_from(optarg), &url, &failure))
        return usage_error(client->command, "--admin takes HOST:PORT, such as 127.0.0.1:3129");
    client->given_address = optarg;
    return EXIT_OK;
}

static enum exit_code load_settings(struct admin_client *client)
{
    struct settings_options *options = &client->options;

    if (client->settings != NULL)
        return EXIT_OK;
    if (client->token_override.len > 0)
        options->overrides[options->override_count++] = buf_text(&client->token_override);
    (void)settings_options_load(options, &client->settings);
    if (client->settings == NULL)
        return EXIT_FAILED;
    if (client->given_address != NULL || client->settings->admin.port != 0)
        return EXIT_OK;
    log_error("the settings turn the admin port off; set admin, and restart the node");
    return EXIT_FAILED;
}

static enum exit_code write_target(const struct admin_client *client,
                                   const struct admin_request *request, struct buf *target)
{
    struct failure failure;
    struct url url;

    buf_add_str(target, str_from(request->path));
    if (request->url == NULL)
        return EXIT_OK;
    if (!url_parse_typed(str_from(request->url), &url, &failure))
        return usage_error(client->command, "%s", failure.why.text);
    buf_add_str(target, STR("?url="));
    buf_add_escaped(target, str_from(request->url), " %&+#");
    return EXIT_OK;
}

static void report_refusal(const char *node, unsigned status, const json_t *answer)
{
    const char *reason = json_string_value(json_object_get(answer, "error"));
    struct buf text = {0};

    if (reason == NULL) {
        log_error("%s answered %u, and not as the admin port of this version of Copse does; check "
                  "the address",
                  node, status);
        return;
    }
    buf_add_escaped(&text, str_from(reason), "");
    log_error("%s answered %u: %s%s", node, status, buf_text(&text),
              status == 401 ? ", which -c or --token-file does" : "");
    buf_free(&text);
}

static enum exit_code run_call(const struct node_call *call, unsigned *status, json_t **answer)
{
    struct buf text = {0};
    struct error err;

    if (!node_call_run(call, status, &text, &err)) {
        log_error("no answer from an admin port at %s: %s; start the node, or name it with -c or "
                  "--admin",
                  call->node, err.text);
        buf_free(&text);
        return EXIT_FAILED;
    }
    *answer = json_loadb(buf_text(&text), text.len, 0, NULL);
    buf_free(&text);
    if (*status / 100 == 2 && json_is_object(*answer))
        return EXIT_OK;
    report_refusal(call->node, *status, *answer);
    json_decref(*answer);
    *answer = NULL;
    return EXIT_FAILED;
}

static enum exit_code send_request(const struct admin_client *client,
                                   const struct admin_request *request, const char *target,
                                   unsigned *status, json_t **answer)
{
    const struct settings *settings = client->settings;
    struct endpoint own = node_call_address(settings->admin);
    struct address_text own_text = endpoint_format(&own);
    struct buf authorization = {0};
    const char *fields[2];
    struct node_call call = {
        .node = client->given_address != NULL ? client->given_address : own_text.text,
        .method = request->method,
        .target = target,
        .fields = fields,
        .body = request->body,
    };

    if (request->body != NULL)
        fields[call.field_count++] = "Content-Type: application/json";
    if (settings->admin_token.len > 0) {
        buf_printf(&authorization, "Authorization: Bearer %s", buf_text(&settings->admin_token));
        fields[call.field_count++] = buf_text(&authorization);
    }

    enum exit_code code = run_call(&call, status, answer);

    buf_free(&authorization);
    return code;
}

enum exit_code admin_client_call(struct admin_client *client, const struct admin_request *request,
                                 unsigned *status, json_t **answer)
{
    struct buf target = {0};
    enum exit_code code = write_target(client, request, &target);

    if (code == EXIT_OK)
        code = load_settings(client);
    if (code == EXIT_OK)
        code = send_request(client, request, buf_text(&target), status, answer);
    buf_free(&target);
    return code;
}

static enum exit_code parse_question(struct admin_client *client, bool takes_url, int argc,
                                     char **argv, bool *as_json)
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
    if (code != EXIT_OK || argc - optind == (takes_url ? 1 : 0))
        return code;
    return usage_error(client->command, "%s",
                       takes_url ? "give one URL"
                                 : "it takes only options; name a node with --admin");
}

static void print_answer(const struct admin_question *question, const json_t *answer, bool as_json)
{
    struct buf text = {0};

    if (as_json) {
        (void)json_dumpf(answer, stdout,
                         JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
        buf_add_char(&text, '\n');
    } else {
        question->write_text(answer, &text);
    }
    (void)fputs(buf_text(&text), stdout);
    buf_free(&text);
}

enum exit_code admin_client_show(const struct command *command,
                                 const struct admin_question *question, int argc, char **argv)
{
    struct admin_client client = admin_client_open(command, argc);
    bool as_json = false;
    json_t *answer = NULL;
    unsigned status;
    enum exit_code code = parse_question(&client, question->takes_url, argc, argv, &as_json);

    if (code == EXIT_OK) {
        struct admin_request request = {.method = "GET",
                                        .path = question->path,
                                        .url = question->takes_url ? argv[optind] : NULL};

        code = admin_client_call(&client, &request, &status, &answer);
    }
    if (code == EXIT_OK)
        print_answer(question, answer, as_json);
    json_decref(answer);
    admin_client_close(&client);
    return code;
}
