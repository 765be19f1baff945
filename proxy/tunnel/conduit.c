#include "proxy/tunnel/conduit.h"

#include <linux/sock_diag.h>
#include <unistd.h>

bool conduit_is_encrypted(const struct conduit *conduit)
{
    return conduit->origin != NULL || conduit->client != NULL;
}

size_t conduit_room(const struct conduit *conduit)
{
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof memory;

    (void)getsockopt(conduit->fd, SOL_SOCKET, SO_MEMINFO, memory, &size);

    uint32_t limit = memory[SK_MEMINFO_SNDBUF];

    return limit - MIN(memory[SK_MEMINFO_WMEM_QUEUED], limit);
}

ssize_t conduit_send(struct conduit *conduit, struct str bytes)
{
    if (conduit->origin != NULL)
        return tls_stream_send(conduit->origin, bytes.ptr, bytes.len);
    if (conduit->client != NULL)
        return loan_send(conduit->client, bytes);
    return send(conduit->fd, bytes.ptr, bytes.len, MSG_NOSIGNAL);
}

ssize_t conduit_receive(struct conduit *conduit, void *out, size_t max)
{
    if (conduit->origin != NULL)
        return tls_stream_receive(conduit->origin, out, max);
    if (conduit->client != NULL)
        return loan_receive(conduit->client, out, max);
    return recv(conduit->fd, out, max, 0);
}

int conduit_end_sending(struct conduit *conduit)
{
    if (conduit->origin != NULL)
        return tls_stream_end_sending(conduit->origin);
    if (conduit->client != NULL)
        return loan_end_sending(conduit->client);
    return shutdown(conduit->fd, SHUT_WR);
}

bool conduit_has_unread(const struct conduit *conduit)
{
    if (conduit->origin != NULL)
        return tls_stream_has_unread(conduit->origin);
    return conduit->client != NULL && loan_has_unread(conduit->client);
}

void conduit_close(struct conduit *conduit, bool reset)
{
    struct linger at_once = {.l_onoff = 1};

    if (conduit->client != NULL) { /* The want of a close_notify shows a break. */
        loan_end(conduit->client);
        return;
    }
    if (reset)
        (void)setsockopt(conduit->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    tls_stream_close(conduit->origin);
    close(conduit->fd);
}
