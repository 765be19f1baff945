/* The daemon, and the lives of its connections. We accept them ourselves, to refuse clearly. */
#include <errno.h>
#include <limits.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/front/internal.h"
#include "proxy/front/listener.h"

#define SHORTEST_SWEEP_MS 50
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
    reveal_cut_off(&client->exchange);
    (void)shutdown(client->fd, SHUT_RDWR);
    exchange_resume(&client->exchange);
}

static struct client *open_client(struct front *front, struct MHD_Connection *connection)
{
    struct client *client = xcalloc(1, sizeof *client);
    const struct sockaddr *address =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;

    client->front = front;
    client->connection = connection;
    client->fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    client->address = endpoint_from_sockaddr(address).ip;
    client->exchange.client = client;
    list_init(&client->link);
    client_owes_a_head(client);
    return client;
}

static void close_client(struct client *client)
{
    exchange_close(&client->exchange, false);
    if (!client->abandoned)
        client_take_leave(client);
    list_remove(&client->link);
    gate_leave(client->front->settings.gate, &client->address);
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
    (void)context;
    bool is_last = code != MHD_REQUEST_TERMINATED_COMPLETED_OK ||
                   reply_ends_at_close(&client_of(connection)->exchange);

    if (*exchange != NULL)
        exchange_close(*exchange, code == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    *exchange = NULL;
    if (is_last) { /* It closes the socket only at that socket's next event, or at its timeout. */
        (void)shutdown(client_of(connection)->fd, SHUT_WR);
        (void)MHD_set_connection_option(connection, MHD_CONNECTION_OPTION_TIMEOUT, 1U);
    }
}

static void on_accepted(void *context, int fd, const struct endpoint *from)
{
    struct front *front = context;
    struct sockaddr_storage address;
    socklen_t length = endpoint_to_sockaddr(from, &address);
    struct failure failure;

    if (!gate_enter(front->settings.gate, &from->ip, &failure)) {
        send_refusal(front, fd, &failure);
        linger_on(front, fd);
        close(fd);
        return;
    }
    /* The gate is left when the connection closes. With ENOMEM it was never opened. */
    if (MHD_add_connection(front->daemon, fd, (struct sockaddr *)&address, length) != MHD_YES &&
        errno == ENOMEM)
        gate_leave(front->settings.gate, &from->ip);
    task_post(&front->run);
}

static void run(struct front *front)
{
    MHD_UNSIGNED_LONG_LONG timeout_ms;

    (void)MHD_run(front->daemon);
    if (MHD_get_timeout(front->daemon, &timeout_ms) == MHD_YES && timeout_ms == 0)
        task_post(&front->run);
}

static void on_run(struct task *task)
{
    run(CONTAINER_OF(task, struct front, run));
}

static void on_readable(void *context, int events)
{
    (void)events;
    run(context);
}

static void on_sweep(void *context)
{
    struct front *front = context;

    run(front); /* So that no request that has arrived counts as missing. */
    enforce_deadlines(front);
    if (front->is_draining)
        dismiss_idle_clients(front);
    run(front);
    front->is_drained = front->is_draining && list_is_empty(&front->owing_a_head) &&
                        list_is_empty(&front->idle) && list_is_empty(&front->busy) &&
                        list_is_empty(&front->lingering);
}

static void pace_sweeps(struct front *front)
{
    int64_t shortest_timeout_ms = MIN(front->settings.head_ms, front->settings.idle_ms);
    int64_t period_ms = front->is_draining ? 0 : MIN(shortest_timeout_ms / 4, SECOND_MS);

    timer_repeat(front->sweep, MAX(period_ms, SHORTEST_SWEEP_MS));
}

static struct MHD_Daemon *start_daemon(struct front *front)
{
    const struct front_settings *settings = &front->settings;
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, (intptr_t)settings->head_size, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, INT_MAX, NULL}, /* The gate counts. */
        {MHD_OPTION_CONNECTION_TIMEOUT, DAEMON_TIMEOUT_S, NULL},
        {MHD_OPTION_STRICT_FOR_CLIENT, front->has_strict_parser, NULL},
        {MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, NULL},
        {MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)on_connection, front},
        {MHD_OPTION_URI_LOG_CALLBACK, (intptr_t)on_request_line, NULL},
        {MHD_OPTION_UNESCAPE_CALLBACK, (intptr_t)leave_escaped, NULL},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)on_completed, NULL},
        {MHD_OPTION_END, 0, NULL},
    };

    /* With "turbo" it does not shut a socket down before closing it, so we have the last word. */
    unsigned flags = MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME |
                     MHD_ALLOW_UPGRADE | MHD_USE_SUPPRESS_DATE_NO_CLOCK | MHD_USE_TURBO;

    return MHD_start_daemon(flags, 0, NULL, NULL, on_request, NULL, MHD_OPTION_ARRAY, options,
                            MHD_OPTION_END);
}

static bool start(struct front *front, struct error *err)
{
    const struct front_settings *settings = &front->settings;

    front->daemon = start_daemon(front);
    if (front->daemon != NULL) {
        int fd = MHD_get_daemon_info(front->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;

        front->watch = watch_open(front->loop, fd, on_readable, front);
    }
    if (front->watch == NULL)
        return error_set(err, "cannot start libmicrohttpd: %s", strerror(errno));
    watch_set(front->watch, UV_READABLE);
    pace_sweeps(front);

    front->listeners = xcalloc(settings->listen_count, sizeof(struct listener *));
    for (size_t i = 0; i < settings->listen_count; i++) {
        front->listeners[i] = listener_open(front->loop, settings->ports, &settings->listen[i],
                                            on_accepted, front, err);
        if (front->listeners[i] == NULL)
            return false;
        front->listener_count++;
    }
    return true;
}

struct front *front_open(uv_loop_t *loop, struct mailbox *mailbox,
                         const struct front_settings *settings, struct error *err)
{
    struct front *front = xcalloc(1, sizeof *front);

    front->settings = *settings;
    front->loop = loop;
    front->mailbox = mailbox;
    front->has_strict_parser = MHD_get_version()[0] != '0';
    front->sweep = timer_open(loop, on_sweep, front);
    task_init(&front->run, mailbox, on_run);
    list_init(&front->owing_a_head);
    list_init(&front->idle);
    list_init(&front->busy);
    list_init(&front->lingering);
    if (start(front, err))
        return front;
    front_close(front);
    return NULL;
}

void front_set_limits(struct front *front, size_t max_fields, int64_t head_ms, int64_t idle_ms)
{
    shift_deadlines(front, head_ms, idle_ms);
    front->settings.max_fields = max_fields;
    front->settings.head_ms = head_ms;
    front->settings.idle_ms = idle_ms;
    pace_sweeps(front);
}

void front_drain(struct front *front)
{
    front->is_draining = true;
    front->drain_began_ms = (int64_t)uv_now(front->loop);
    while (front->listener_count > 0) {
        struct listener *listener = front->listeners[--front->listener_count];

        listener_accept_queued(listener);
        listener_close(listener);
    }
    pace_sweeps(front);
    on_sweep(front);
}

bool front_is_drained(const struct front *front)
{
    return front->is_drained;
}

void front_close(struct front *front)
{
    if (front == NULL)
        return;
    for (size_t i = 0; i < front->listener_count; i++)
        listener_close(front->listeners[i]);
    watch_close(front->watch);
    timer_close(front->sweep);
    if (front->daemon != NULL) {
        /* Stopping with a suspended connection would abort the process. */
        LIST_EACH (link, &front->busy)
            client_abandon(CONTAINER_OF(link, struct client, link));
        (void)MHD_run(front->daemon);
        MHD_stop_daemon(front->daemon);
    }
    stop_all_lingering(front);
    task_cancel(&front->run);
    free(front->listeners);
    free(front);
}
