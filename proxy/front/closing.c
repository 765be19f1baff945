/* The end of a client's socket.
 *
 * Closing one that has input left, or gets more, sends a reset. That fails the client's sending
 * before it has read our refusal, and drops what we have not sent yet. So such a socket is only
 * half-closed, and drained for a while (RFC 9112, 9.6). */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/front/internal.h"

#define LINGER_MS (2 * SECOND_MS)
#define MOST_LINGERING 64 /* They hold descriptors that the gate does not count. */
#define DRAIN_BLOCK (1024 * KIB)

struct lingering {
    struct front *front;
    struct list link;
    int fd;
    struct watch *watch;
    struct timer *deadline;
};

static void stop_lingering(void *context)
{
    struct lingering *lingering = context;

    lingering->front->lingering_count--;
    list_remove(&lingering->link);
    watch_close(lingering->watch);
    timer_close(lingering->deadline);
    close(lingering->fd);
    free(lingering);
}

static void on_readable(void *context, int events)
{
    struct lingering *lingering = context;
    /* With MSG_TRUNC, TCP discards the bytes instead of copying them. */
    ssize_t count = recv(lingering->fd, NULL, DRAIN_BLOCK, MSG_TRUNC | MSG_DONTWAIT);

    (void)events;
    if (count == 0 || (count < 0 && errno != EAGAIN))
        stop_lingering(lingering);
}

void linger_on(struct front *front, int fd)
{
    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);

    if (copy < 0)
        return;
    if (front->lingering_count == MOST_LINGERING)
        stop_lingering(CONTAINER_OF(front->lingering.next, struct lingering, link));

    struct lingering *lingering = xmalloc(sizeof *lingering);

    *lingering = (struct lingering){
        .front = front,
        .fd = copy,
        .watch = watch_open(front->loop, copy, on_readable, lingering),
        .deadline = timer_open(front->loop, stop_lingering, lingering),
    };
    list_append(&front->lingering, &lingering->link);
    front->lingering_count++;
    (void)shutdown(copy, SHUT_WR);
    timer_start(lingering->deadline, LINGER_MS);
    if (lingering->watch != NULL)
        watch_set(lingering->watch, UV_READABLE);
}

void stop_all_lingering(struct front *front)
{
    LIST_EACH (link, &front->lingering)
        stop_lingering(CONTAINER_OF(link, struct lingering, link));
}

void client_take_leave(struct client *client)
{
    struct failure failure;

    /* libmicrohttpd drops a line that is nothing like a request without a word. */
    if (!client->has_asked && socket_is_unanswered(client->fd)) {
        (void)fail_with(&failure, FAULT_BAD_REQUEST, "what arrived is not a request in plain HTTP");
        send_refusal(client->front, client->fd, &failure);
    }
    enum input input = socket_input(client->fd);

    if (input == INPUT_WAITING || (input == INPUT_NONE_YET && !client->was_heard_out))
        linger_on(client->front, client->fd);
}
