/* A daemon of libmicrohttpd, and the lives of its connections. */
#include <errno.h>
#include <limits.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/front/internal.h"
#include "proxy/front/session.h"

#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2:-SHA1"
/* Longer than any of ours, which deadlines.c enforces. A reload could not change the daemon's, and
 * connections with a timeout of their own are all visited on every run. */
#define DAEMON_TIMEOUT_S (31 * DAY_MS / SECOND_MS)

static struct client *client_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

void client_abandon(struct client *client)
{
    client->abandoned = true;
    if (client->session == NULL) /* Or the sink would be shut down in its place. */
        end_skipping(&client->exchange);
    reveal_cut_off(&client->exchange);
    (void)shutdown(client->fd, SHUT_RDWR);
    exchange_resume(&client->exchange);
}

void client_leave_gate(struct client *client)
{
    if (client->has_place)
        gate_leave(client->front->settings.gate, &client->address);
    client->has_place = false;
}

static bool speaks_tls(const struct engine *engine)
{
    return engine == &engine->front->tls;
}

static struct client *open_client(struct engine *engine, struct MHD_Connection *connection)
{
    struct client *client = xcalloc(1, sizeof *client);
    const struct sockaddr *address =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;

    engine->clients_opened++;
    client->front = engine->front;
    client->engine = engine;
    client->has_place = true;
    client->connection = connection;
    client->fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    client->address = endpoint_from_sockaddr(address).ip;
    client->exchange.client = client;
    list_init(&client->link);
    client_owes_a_head(client);
    if (speaks_tls(engine))
        session_begin(client);
    else
        client_recall_parking(client);
    return client;
}

static void close_client(struct client *client)
{
    if (client->session != NULL)
        session_conclude(client->session);
    exchange_close(&client->exchange, false);
    if (!client->abandoned)
        client_take_leave(client);
    list_remove(&client->link);
    client_leave_gate(client);
    session_free(client->session);
    free(client);
}

static void on_connection(void *context, struct MHD_Connection *connection, void **client,
                          enum MHD_ConnectionNotificationCode code)
{
    if (code == MHD_CONNECTION_NOTIFY_STARTED)
        *client = open_client(context, connection);
    else
        close_client(*client);
}

/* The only place where the target can be had as it was sent. */
static void *on_request_line(void *context, const char *target, struct MHD_Connection *connection)
{
    struct client *client = client_of(connection);

    (void)context;
    if (client->session != NULL)
        session_note_request(client->session);
    exchange_open(client, target);
    spare_pool(connection, target);
    return &client->exchange;
}

static size_t leave_escaped(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context;
    (void)connection;
    return strlen(text);
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *url,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **exchange)
{
    (void)context;
    (void)connection;
    (void)url;
    return exchange_advance(*exchange, method, version, upload, upload_size);
}

static void on_completed(void *context, struct MHD_Connection *connection, void **exchange,
                         enum MHD_RequestTerminationCode code)
{
    struct client *client = client_of(connection);
    bool completed = code == MHD_REQUEST_TERMINATED_COMPLETED_OK;
    bool is_last = !completed || reply_ends_at_close(&client->exchange);

    (void)context;
    if (client->session != NULL && completed && (is_last || exchange_is_last(&client->exchange))) {
        (void)client_say_goodbye(client); /* The session is freed before we hear of the close. */
        is_last = true;
    }
    if (*exchange != NULL)
        exchange_close(*exchange, completed);
    *exchange = NULL;
    if (is_last) { /* It closes the socket only at that socket's next event, or at its timeout. */
        (void)shutdown(client->fd, SHUT_WR);
        (void)MHD_set_connection_option(connection, MHD_CONNECTION_OPTION_TIMEOUT, 1U);
    }
}

bool engine_add(struct engine *engine, int fd, const struct endpoint *from)
{
    struct sockaddr_storage address;
    socklen_t length = endpoint_to_sockaddr(from, &address);
    uint64_t opened_before = engine->clients_opened;

    task_post(&engine->run);
    return MHD_add_connection(engine->daemon, fd, (struct sockaddr *)&address, length) == MHD_YES ||
           engine->clients_opened != opened_before;
}

void engine_run(struct engine *engine)
{
    MHD_UNSIGNED_LONG_LONG timeout_ms;

    if (engine->daemon == NULL)
        return;
    (void)MHD_run(engine->daemon);
    if (MHD_get_timeout(engine->daemon, &timeout_ms) == MHD_YES && timeout_ms == 0)
        task_post(&engine->run);
}

static void on_run(struct task *task)
{
    engine_run(CONTAINER_OF(task, struct engine, run));
}

static void on_readable(void *context, int events)
{
    (void)events;
    engine_run(context);
}

static struct MHD_Daemon *start_daemon(struct engine *engine)
{
    const struct front *front = engine->front;
    const struct front_settings *settings = &front->settings;
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, (intptr_t)settings->head_size, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, INT_MAX, NULL}, /* The gate counts. */
        {MHD_OPTION_CONNECTION_TIMEOUT, DAEMON_TIMEOUT_S, NULL},
        {MHD_OPTION_STRICT_FOR_CLIENT, front->has_strict_parser, NULL},
        {MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, NULL},
        {MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)on_connection, engine},
        {MHD_OPTION_URI_LOG_CALLBACK, (intptr_t)on_request_line, NULL},
        {MHD_OPTION_UNESCAPE_CALLBACK, (intptr_t)leave_escaped, NULL},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)on_completed, NULL},
        {MHD_OPTION_END, 0, NULL},
    };
    /* Each session gets credentials of its own. With this kind the daemon needs none. */
    struct MHD_OptionItem tls_options[] = {
        {MHD_OPTION_HTTPS_CRED_TYPE, GNUTLS_CRD_PSK, NULL},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, (void *)TLS_PRIORITIES},
        {MHD_OPTION_END, 0, NULL},
    };

    /* With "turbo" it does not shut a socket down before closing it, so we have the last word. */
    unsigned flags = MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME |
                     MHD_ALLOW_UPGRADE | MHD_USE_SUPPRESS_DATE_NO_CLOCK | MHD_USE_TURBO;

    if (speaks_tls(engine))
        return MHD_start_daemon(flags | MHD_USE_TLS, 0, NULL, NULL, on_request, NULL,
                                MHD_OPTION_ARRAY, options, MHD_OPTION_ARRAY, tls_options,
                                MHD_OPTION_END);
    return MHD_start_daemon(flags, 0, NULL, NULL, on_request, NULL, MHD_OPTION_ARRAY, options,
                            MHD_OPTION_END);
}

bool engine_start(struct engine *engine, struct front *front, struct error *err)
{
    engine->front = front;
    task_init(&engine->run, front->mailbox, on_run);
    engine->daemon = start_daemon(engine);
    if (engine->daemon != NULL) {
        int fd = MHD_get_daemon_info(engine->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;

        engine->watch = watch_open(front->loop, fd, on_readable, engine);
    }
    if (engine->watch == NULL) {
        error_format(err, "cannot start libmicrohttpd: %s", strerror(errno));
        engine_stop(engine);
        return false;
    }
    watch_set(engine->watch, UV_READABLE);
    return true;
}

void engine_stop(struct engine *engine)
{
    if (engine->daemon == NULL)
        return;
    watch_close(engine->watch);
    (void)MHD_run(engine->daemon);
    MHD_stop_daemon(engine->daemon);
    task_cancel(&engine->run);
    *engine = (struct engine){0};
}
