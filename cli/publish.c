/* cli/publish.c - `copse publish`: tells a node, and so its group, that documents have changed. */
#include <getopt.h>
#include <stdio.h>

#include "base/alloc.h"
#include "cli/admin_client.h"
#include "proxy/admin/call.h"
#include "proxy/purge/order.h"

/* Escapes can double a URL's length in JSON, and the quotes and a comma come on top. */
#define JSON_SIZE_OF(url) (2 * strlen(url) + 4)
#define BATCH_SIZE (ADMIN_LONGEST_BODY - KIB)
#define LONGEST_URL (BATCH_SIZE / 2 - KIB)

static enum exit_code check_url(const char *text)
{
    struct failure failure;
    struct url url;

    if (strlen(text) > LONGEST_URL)
        return usage_error(&publish_command, "a URL is longer than %u bytes",
                           (unsigned)LONGEST_URL);
    if (!url_parse_typed(str_from(text), &url, &failure))
        return usage_error(&publish_command, "\"%s\": %s", text, failure.why.text);

    json_t *as_json = json_string(text);
    bool is_utf8 = as_json != NULL;

    json_decref(as_json);
    return is_utf8 ? EXIT_OK
                   : usage_error(&publish_command, "a URL is not UTF-8; write such bytes as %%XX");
}

static void add_member(struct buf *out, const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));

    buf_add_escaped(out, str_from(text != NULL ? text : "?"), "");
}

static bool says(const json_t *object, const char *name)
{
    return json_is_true(json_object_get(object, name));
}

static void print_answer(const json_t *answer)
{
    const json_t *urls = json_object_get(answer, "urls");
    bool group_knows = says(answer, "told") && !says(answer, "alone");
    struct buf text = {0};

    for (size_t i = 0; i < json_array_size(urls); i++) {
        const json_t *url = json_array_get(urls, i);

        add_member(&text, answer, "node");
        buf_add_str(&text, says(url, "listed") ? STR(" published ") : STR(" purged "));
        add_member(&text, url, "url");
        buf_add_str(&text, group_knows ? STR(" and told its group.") : STR("."));
        if (!says(url, "listed"))
            buf_add_str(&text, STR(" It is not in publish.origins, so its copies get no lease."));
        buf_add_char(&text, '\n');
    }
    purge_describe_delay(says(answer, "told"), says(answer, "saved"), &text);
    (void)fputs(buf_text(&text), stdout);
    buf_free(&text);
}

/* Returns the body of one request, for the caller to free, and moves *urls beyond what it holds. */
static char *take_batch(char ***urls)
{
    json_t *list = allocated(json_array());
    size_t size = 0;

    for (; **urls != NULL && (size += JSON_SIZE_OF(**urls)) <= BATCH_SIZE; (*urls)++)
        (void)json_array_append_new(list, allocated(json_string(**urls)));

    json_t *document = allocated(json_pack("{so}", "urls", list));
    char *body = allocated(json_dumps(document, JSON_COMPACT));

    json_decref(document);
    return body;
}

static enum exit_code send_batch(struct admin_client *client, const char *body)
{
    struct admin_request request = {.method = "POST", .path = "/publish", .body = body};
    json_t *answer;
    unsigned status;
    enum exit_code code = admin_client_call(client, &request, &status, &answer);

    if (code != EXIT_OK)
        return code;
    print_answer(answer);
    json_decref(answer);
    return status == 200 ? EXIT_OK : EXIT_UNFINISHED;
}

/* `urls` ends with NULL. A node's receipt covers all its earlier ones, so the last code counts. */
static enum exit_code publish(struct admin_client *client, char **urls)
{
    enum exit_code code = EXIT_OK;

    while (*urls != NULL && (code == EXIT_OK || code == EXIT_UNFINISHED)) {
        char *body = take_batch(&urls);

        code = send_batch(client, body);
        free(body);
    }
    return code;
}

static enum exit_code run_publish(int argc, char **argv)
{
    static const struct option known[] = {ADMIN_OPTIONS, {0}};
    struct admin_client client = admin_client_open(&publish_command, argc);
    enum exit_code code = EXIT_OK;
    int option;

    while (code == EXIT_OK && (option = getopt_long(argc, argv, ":c:", known, NULL)) != -1)
        code = admin_client_take(&client, option, argv);
    if (code == EXIT_OK && optind == argc)
        code = usage_error(&publish_command, "give the URLs that have changed");
    for (int i = optind; code == EXIT_OK && i < argc; i++)
        code = check_url(argv[i]);
    if (code == EXIT_OK)
        code = publish(&client, argv + optind);
    admin_client_close(&client);
    return code;
}

const struct command publish_command = {
    .name = "publish",
    .summary = "Announce to a node and its group that documents have changed",
    .help =
        "usage: copse publish [OPTION]... URL...\n"
        "\n"
        "Run it after the origin has the new versions. Every node drops its old copies.\n"
        "Those of the origins in publish.origins stay valid until then, beyond their lifetime.\n"
        "Exits with 3 if the node could not tell its group, or save that, yet.\n"
        "\n" ADMIN_OPTIONS_HELP "\n"
        "Examples:\n"
        "  copse publish http://example.com/ http://example.com/news/today.html\n"
        "  copse publish --admin 192.0.2.1:3129 --token-file token http://example.com/\n",
    .run = run_publish,
};
