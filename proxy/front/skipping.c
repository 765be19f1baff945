/* Has libmicrohttpd go on to the next request, after a reply that we sent ourselves.
 *
 * It will not without a response, so it is given a 204 that never reaches the client. In the clear,
 * a sink stands under the client's descriptor meanwhile. The socket can stay in libmicrohttpd's
 * epoll set, as it is back before that could be changed. Under TLS the record is discarded. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "proxy/front/internal.h"
#include "proxy/front/session.h"

bool sink_open(struct sink *sink, struct error *err)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0)
        return error_set(err, "cannot open a socket pair: %s", strerror(errno));
    *sink = (struct sink){.is_open = true, .inlet = ends[0], .outlet = ends[1]};
    return true;
}

void sink_close(struct sink *sink)
{
    if (!sink->is_open)
        return;
    close(sink->inlet);
    close(sink->outlet);
}

static void empty_sink(const struct sink *sink)
{
    char block[4 * KIB];

    (void)recv(sink->outlet, block, sizeof block, 0);
}

static bool begin_skipping(struct exchange *exchange)
{
    struct client *client = exchange->client;

    if (client->session != NULL) {
        session_begin_discarding(client->session);
        return true;
    }
    exchange->real_socket = fcntl(client->fd, F_DUPFD_CLOEXEC, 0);
    if (exchange->real_socket < 0)
        return false;
    if (dup3(client->front->sink.inlet, client->fd, O_CLOEXEC) >= 0)
        return true;
    close(exchange->real_socket);
    return false;
}

void end_skipping(struct exchange *exchange)
{
    struct client *client = exchange->client;

    if (!exchange->is_skipping)
        return;
    exchange->is_skipping = false;
    if (client->session != NULL) {
        session_end_discarding(client->session);
        return;
    }
    (void)dup3(exchange->real_socket, client->fd, O_CLOEXEC);
    close(exchange->real_socket);
    empty_sink(&client->front->sink);
}

enum MHD_Result skip_reply(struct exchange *exchange)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(0, NULL, MHD_RESPMEM_PERSISTENT);
    enum MHD_Result result = MHD_NO;

    if (response == NULL)
        return MHD_NO;
    exchange->phase = PHASE_REPLYING;
    exchange->is_skipping = begin_skipping(exchange);
    if (exchange->is_skipping)
        result = MHD_queue_response(exchange->client->connection, MHD_HTTP_NO_CONTENT, response);
    MHD_destroy_response(response);
    return result;
}
