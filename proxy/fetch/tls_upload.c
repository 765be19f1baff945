/* An origin that refuses an upload and closes resets it. If libcurl learns of that by sending, it
 * gives up, and frees the session that could decrypt the refusal. So we send its records ourselves,
 * and hide the reset until it reads. */
#include <errno.h>
#include <sys/uio.h>

#include "proxy/fetch/internal.h"

static ssize_t push_despite_reset(gnutls_transport_ptr_t fd, const giovec_t *records, int count)
{
    struct msghdr message = {.msg_iov = (struct iovec *)records, .msg_iovlen = (size_t)count};
    ssize_t sent = sendmsg((int)(intptr_t)fd, &message, MSG_NOSIGNAL);
    size_t size = 0;

    if (sent >= 0 || (errno != ECONNRESET && errno != EPIPE))
        return sent;
    for (int i = 0; i < count; i++)
        size += records[i].iov_len;
    return (ssize_t)size;
}

int transfer_on_new_socket(void *context, curl_socket_t fd, curlsocktype purpose)
{
    struct attempt *now = &((struct transfer *)context)->now;

    (void)purpose;
    now->sockets[now->socket_count++ % COUNT_OF(now->sockets)] = fd;
    return CURL_SOCKOPT_OK;
}

/* The number of a socket that lost the race may be another's by now. */
static bool connects(int fd, uint16_t local_port, const struct endpoint *server)
{
    struct sockaddr_storage near;
    struct sockaddr_storage far;

    if (getsockname(fd, (struct sockaddr *)&near, &(socklen_t){sizeof near}) != 0 ||
        getpeername(fd, (struct sockaddr *)&far, &(socklen_t){sizeof far}) != 0)
        return false;

    struct endpoint peer = endpoint_from_sockaddr((struct sockaddr *)&far);

    return endpoint_from_sockaddr((struct sockaddr *)&near).port == local_port &&
           peer.port == server->port && ip_equal(&peer.ip, &server->ip);
}

void transfer_outlast_reset(struct transfer *transfer, uint16_t local_port, uint16_t server_port)
{
    const struct attempt *now = &transfer->now;
    gnutls_session_t session = transfer_tls_session(transfer);

    for (size_t i = 0; i < MIN(now->socket_count, COUNT_OF(now->sockets)); i++) {
        intptr_t fd = now->sockets[i];

        if (connects((int)fd, local_port,
                     &(struct endpoint){.ip = now->server, .port = server_port})) {
            /* NOLINTNEXTLINE(performance-no-int-to-ptr): as GnuTLS itself keeps a descriptor. */
            gnutls_transport_set_ptr2(session, gnutls_transport_get_ptr(session), (void *)fd);
            gnutls_transport_set_vec_push_function(session, push_despite_reset);
            return;
        }
    }
}
