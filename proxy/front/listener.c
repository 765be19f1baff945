#include "proxy/front/listener.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/loop.h"

#define ACCEPTS_PER_TURN 32
#define REST_WHEN_EXHAUSTED_MS 100

struct listener {
    int fd;
    struct watch *watch;
    struct timer *rest;
    bool warned;
    void (*accepted)(void *context, int fd, const struct endpoint *from);
    void *context;
};

static void set_option(int fd, int level, int name, int value)
{
    (void)setsockopt(fd, level, name, &value, sizeof value);
}

static int bind_socket(const struct endpoint *endpoint, bool shared, struct error *err)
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
        if (bind(fd, (struct sockaddr *)&address, length) == 0 &&
            (!shared || listen(fd, SOMAXCONN) == 0))
            return fd;
    }
    error_format(err, "cannot listen on %s: %s", endpoint_format(endpoint).text, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

bool listener_check_free(const struct endpoint *endpoint, const char *setting, struct error *err)
{
    struct error cause;
    int fd = bind_socket(endpoint, false, &cause);

    if (fd < 0)
        return error_set(err, "%s; choose another with --set %s=ADDRESS:PORT", cause.text, setting);
    close(fd);
    return true;
}

static void on_rested(void *context)
{
    struct listener *listener = context;

    watch_set(listener->watch, UV_READABLE);
}

/* The connection stays in the queue, so the socket stays readable: without a rest we would spin. */
static void rest(struct listener *listener)
{
    if (!listener->warned)
        log_warning("cannot accept connections for now: %s", strerror(errno));
    listener->warned = true;
    watch_set(listener->watch, 0);
    timer_start(listener->rest, REST_WHEN_EXHAUSTED_MS);
}

static void on_readable(void *context, int events)
{
    struct listener *listener = context;

    (void)events;
    for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
        struct sockaddr_storage address;
        socklen_t length = sizeof address;
        int fd = accept4(listener->fd, (struct sockaddr *)&address, &length,
                         SOCK_NONBLOCK | SOCK_CLOEXEC);

        if (fd < 0) {
            if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
                rest(listener);
            return;
        }
        struct endpoint from = endpoint_from_sockaddr((struct sockaddr *)&address);

        listener->accepted(listener->context, fd, &from);
    }
}

struct listener *listener_open(uv_loop_t *loop, const struct endpoint *endpoint,
                               void (*accepted)(void *context, int fd, const struct endpoint *from),
                               void *context, struct error *err)
{
    int fd = bind_socket(endpoint, true, err);

    if (fd < 0)
        return NULL;

    struct listener *listener = xmalloc(sizeof *listener);

    *listener = (struct listener){
        .fd = fd,
        .watch = watch_open(loop, fd, on_readable, listener),
        .rest = timer_open(loop, on_rested, listener),
        .accepted = accepted,
        .context = context,
    };
    if (listener->watch == NULL) {
        error_format(err, "cannot watch %s", endpoint_format(endpoint).text);
        listener_close(listener);
        return NULL;
    }
    watch_set(listener->watch, UV_READABLE);
    return listener;
}

void listener_close(struct listener *listener)
{
    watch_close(listener->watch);
    timer_close(listener->rest);
    close(listener->fd);
    free(listener);
}
