#include "proxy/front/ports.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "base/alloc.h"

struct bound_socket {
    struct endpoint endpoint;
    int fd;
};

struct ports {
    struct bound_socket *sockets;
    size_t count;
    size_t room;
};

struct ports *ports_open(void)
{
    return xcalloc(1, sizeof(struct ports));
}

void ports_close(struct ports *ports)
{
    for (size_t i = 0; i < ports->count; i++)
        close(ports->sockets[i].fd);
    free(ports->sockets);
    free(ports);
}

static void set_option(int fd, int level, int name, int value)
{
    (void)setsockopt(fd, level, name, &value, sizeof value);
}

static int bind_socket(const struct endpoint *endpoint, bool shared, const char *setting,
                       struct error *err)
{
    struct sockaddr_storage address;
    socklen_t length = endpoint_to_sockaddr(endpoint, &address);
    int fd = socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd >= 0) {
        set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
        set_option(fd, SOL_SOCKET, SO_REUSEPORT, shared);
        set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1); /* Connections inherit it. */
        if (address.ss_family == AF_INET6)
            set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
        if (bind(fd, (struct sockaddr *)&address, length) == 0)
            return fd;
    }
    error_format(err, "cannot listen on %s: %s; choose another with --set %s=ADDRESS:PORT",
                 endpoint_format(endpoint).text, strerror(errno), setting);
    if (fd >= 0)
        close(fd);
    return -1;
}

bool ports_bind(struct ports *ports, const struct endpoint *endpoint, size_t count,
                const char *setting, struct error *err)
{
    /* Sharing would let a second process join in unnoticed, so ask first whether it is free. */
    int fd = bind_socket(endpoint, false, setting, err);

    if (fd < 0)
        return false;
    close(fd);
    for (size_t i = 0; i < count; i++) {
        if ((fd = bind_socket(endpoint, true, setting, err)) < 0)
            return false;
        ports->sockets =
            xgrow(ports->sockets, &ports->room, ports->count + 1, sizeof *ports->sockets);
        ports->sockets[ports->count++] = (struct bound_socket){*endpoint, fd};
    }
    return true;
}

int ports_take(struct ports *ports, const struct endpoint *endpoint)
{
    for (size_t i = 0; i < ports->count; i++) {
        struct bound_socket bound = ports->sockets[i];

        if (bound.endpoint.port == endpoint->port && ip_equal(&bound.endpoint.ip, &endpoint->ip)) {
            ports->sockets[i] = ports->sockets[--ports->count];
            return bound.fd;
        }
    }
    return -1;
}
