#include "proxy/front/probe.h"

#include <errno.h>
#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>

enum input socket_input(int fd)
{
    char byte;
    ssize_t count = recv(fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT);

    if (count > 0)
        return INPUT_WAITING;
    return count < 0 && errno == EAGAIN ? INPUT_NONE_YET : INPUT_ENDED;
}

/* Zeroed if it is no TCP socket. */
static struct tcp_info info_on(int fd)
{
    struct tcp_info info = {0};
    socklen_t size = sizeof info;

    (void)getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size);
    return info;
}

bool socket_is_unanswered(int fd)
{
    struct tcp_info info = info_on(fd);

    return info.tcpi_data_segs_in > 0 && info.tcpi_data_segs_out == 0;
}

uint64_t socket_bytes_received(int fd)
{
    return info_on(fd).tcpi_bytes_received;
}

uint64_t socket_progress(int fd)
{
    struct tcp_info info = info_on(fd);

    return info.tcpi_bytes_received + info.tcpi_bytes_acked;
}
