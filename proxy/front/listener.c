#include "proxy/front/listener.h"

#include <errno.h>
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

static void accept_up_to(struct listener *listener, int most)
{
    for (int i = 0; i < most; i++) {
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

static void on_readable(void *context, int events)
{
    (void)events;
    accept_up_to(context, ACCEPTS_PER_TURN);
}

void listener_accept_queued(struct listener *listener)
{
    accept_up_to(listener, 2 * SOMAXCONN); /* A full queue, and those that come meanwhile. */
}

struct listener *listener_open(uv_loop_t *loop, struct ports *ports,
                               const struct endpoint *endpoint,
                               void (*accepted)(void *context, int fd, const struct endpoint *from),
                               void *context, struct error *err)
{
    int fd = ports_take(ports, endpoint);

    if (listen(fd, SOMAXCONN) != 0) {
        error_format(err, "cannot listen on %s: %s", endpoint_format(endpoint).text,
                     strerror(errno));
        if (fd >= 0)
            close(fd);
        return NULL;
    }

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
