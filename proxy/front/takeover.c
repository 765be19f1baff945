/* Takes a client's socket away from libmicrohttpd.
 *
 * We keep a duplicate of the socket, and put one end of a socket pair under the old descriptor. For
 * a tunnel it sends that decoy a 101, after which it hands us the bytes that it had read behind the
 * head. */
#include <fcntl.h>
#include <unistd.h>

#include "base/alloc.h"
#include "proxy/front/internal.h"

struct takeover {
    void (*taken)(void *context, int fd, struct str early);
    void *context;
    int socket;
    int decoy_peer;
};

void exchange_take_socket(struct exchange *exchange,
                          void (*taken)(void *context, int fd, struct str early), void *context)
{
    exchange->takeover = xmalloc(sizeof *exchange->takeover);
    *exchange->takeover = (struct takeover){taken, context, -1, -1};
    exchange_resume(exchange);
}

void takeover_free(struct takeover *takeover)
{
    if (takeover == NULL)
        return;
    if (takeover->socket >= 0)
        close(takeover->socket);
    if (takeover->decoy_peer >= 0)
        close(takeover->decoy_peer);
    free(takeover);
}

static bool swap_for_decoy(struct takeover *takeover, int fd)
{
    int pair[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, pair) != 0)
        return false;
    takeover->decoy_peer = pair[1];
    takeover->socket = fcntl(fd, F_DUPFD_CLOEXEC, 0);

    bool swapped = takeover->socket >= 0 && dup3(pair[0], fd, O_CLOEXEC) >= 0;

    close(pair[0]);
    return swapped;
}

int client_surrender_socket(struct client *client)
{
    struct takeover takeover = {.socket = -1, .decoy_peer = -1};

    exchange_suspend(&client->exchange);
    if (swap_for_decoy(&takeover, client->fd)) {
        client_is_busy(client);
        client_abandon(client);
    } else if (takeover.socket >= 0) {
        close(takeover.socket);
        takeover.socket = -1;
    }
    if (takeover.decoy_peer >= 0)
        close(takeover.decoy_peer);
    exchange_resume(&client->exchange);
    return takeover.socket;
}

static void hand_over(struct takeover *takeover, struct str early)
{
    int fd = takeover->socket;

    takeover->socket = -1;
    takeover->taken(takeover->context, fd, early);
}

static void on_upgraded(void *context, struct MHD_Connection *connection, void *request,
                        const char *early, size_t early_size, MHD_socket decoy,
                        struct MHD_UpgradeResponseHandle *handle)
{
    struct exchange *exchange = context;

    (void)connection;
    (void)request;
    (void)decoy;
    hand_over(exchange->takeover, (struct str){early, early_size});
    (void)MHD_upgrade_action(handle, MHD_UPGRADE_ACTION_CLOSE);
    task_post(&exchange->client->engine->run);
}

static enum MHD_Result queue_upgrade(struct exchange *exchange)
{
    struct MHD_Response *response = MHD_create_response_for_upgrade(on_upgraded, exchange);

    if (response == NULL)
        return MHD_NO;
    exchange->phase = PHASE_REPLYING;

    enum MHD_Result result = MHD_add_response_header(response, MHD_HTTP_HEADER_UPGRADE, "tunnel");

    if (result == MHD_YES)
        result = MHD_queue_response(exchange->client->connection, MHD_HTTP_SWITCHING_PROTOCOLS,
                                    response);
    MHD_destroy_response(response);
    return result;
}

enum MHD_Result takeover_advance(struct exchange *exchange)
{
    struct takeover *takeover = exchange->takeover;

    if (takeover->socket < 0) {
        /* Swapping a descriptor that is in its epoll set aborts; suspending takes it out. */
        exchange_suspend(exchange);
        if (!swap_for_decoy(takeover, exchange->client->fd))
            client_abandon(exchange->client);
        exchange_resume(exchange);
        return MHD_YES;
    }
    if (!exchange->is_old_client)
        return queue_upgrade(exchange);
    /* It sends no 101 to HTTP/1.0, so what such a client sent too early is lost. */
    hand_over(takeover, STR(""));
    return MHD_NO;
}
