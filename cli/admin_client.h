/* cli/admin_client.h - for the commands that ask a running node's admin port. */
#pragma once

#include <jansson.h>

#include "cli/settings_options.h"

#define ADMIN_OPTIONS_HELP                                                             \
    SETTINGS_OPTIONS_HELP                                                              \
    "      --admin ADDRESS  the admin port, as HOST:PORT, in place of the settings'\n" \
    "      --token-file FILE\n"                                                        \
    "                       its token, in place of admin_token_file\n"

/* Rows for getopt_long(), which also needs "c:". */
/* clang-format off */
#define ADMIN_OPTIONS \
    SETTINGS_OPTIONS, \
    {"admin", required_argument, NULL, 'A'}, {"token-file", required_argument, NULL, 'T'}
/* clang-format on */

/* Borrows the arguments. */
struct admin_client {
    const struct command *command;
    struct settings_options options;
    const char *given_address;
    struct buf token_override;
    struct settings *settings; /* Loaded by the first call. */
};

struct admin_request {
    const char *method;
    const char *path;
    const char *url;  /* If not NULL, sent as the parameter "url". */
    const char *body; /* JSON, or NULL. */
};

struct admin_client admin_client_open(const struct command *command, int argc);
void admin_client_close(struct admin_client *client);
/* Takes what getopt_long() returned. Any other option is a mistake. */
enum exit_code admin_client_take(struct admin_client *client, int option, char **argv);
/* Blocks. After EXIT_OK, *status is 2xx and the caller releases the object *answer. Otherwise it
 * has printed the cause: a bad URL or setting, no answer, or the node's refusal. */
enum exit_code admin_client_call(struct admin_client *client, const struct admin_request *request,
                                 unsigned *status, json_t **answer);

struct admin_question {
    const char *path;
    bool takes_url;
    void (*write_text)(const json_t *answer, struct buf *out);
};

/* The whole of a command that prints the answer to one GET, as text or with --json. */
enum exit_code admin_client_show(const struct command *command,
                                 const struct admin_question *question, int argc, char **argv);
