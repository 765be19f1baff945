/* Holds idle connections outside libmicrohttpd, which keeps limits.head_size of memory resident
 * for each. One that speaks again is handed back, as if it were new. */
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/front/internal.h"

/* Waking costs as much as a new connection, so those in steady use are left alone. */
#define IDLE_BEFORE_PARKING_MS SECOND_MS
#define PARKED_PER_TURN 32

struct parked {
    struct front *front;
    struct list link;
    struct watch *watch;
    int fd;
    struct ip address;
    uint64_t bytes_heard;
    int64_t idle_since_ms;
};

static struct parked *parked_at(struct list *link)
{
    return CONTAINER_OF(link, struct parked, link);
}

static void stop_watching(struct parked *parked)
{
    watch_close(parked->watch);
    list_remove(&parked->link);
}

static void dismiss(struct parked *parked)
{
    stop_watching(parked);
    gate_leave(parked->front->settings.gate, &parked->address);
    close(parked->fd);
    free(parked);
}

static void wake(struct parked *parked)
{
    struct front *front = parked->front;
    struct endpoint from = {.ip = parked->address};
    int fd = parked->fd;

    stop_watching(parked);
    table_put(&front->waking, (uint64_t)fd, parked);
    if (engine_add(&front->plain, fd, &from))
        return;
    free(table_remove(&front->waking, (uint64_t)fd));
    gate_leave(front->settings.gate, &from.ip);
}

static void on_readable(void *context, int events)
{
    struct parked *parked = context;
    enum input input = socket_input(parked->fd);

    (void)events;
    if (input == INPUT_WAITING)
        wake(parked);
    else if (input == INPUT_ENDED)
        dismiss(parked);
}

/* libmicrohttpd may hold the start of a request without our knowing. It holds none if the requests
 * that we have seen account for every byte that the kernel has received. */
static bool may_park(const struct client *client)
{
    return client->session == NULL && !client->abandoned && client->has_place &&
           client->was_heard_out && socket_bytes_received(client->fd) == client->bytes_heard;
}

static void park(struct client *client, int64_t idle_since_ms)
{
    struct front *front = client->front;
    int fd = client_surrender_socket(client);

    if (fd < 0)
        return;

    struct parked *parked = xmalloc(sizeof *parked);

    *parked = (struct parked){
        .front = front,
        .watch = watch_open(front->loop, fd, on_readable, parked),
        .fd = fd,
        .address = client->address,
        .bytes_heard = client->bytes_heard,
        .idle_since_ms = idle_since_ms,
    };
    client->has_place = false;
    list_append(&front->parked, &parked->link);
    if (parked->watch != NULL)
        watch_set(parked->watch, UV_READABLE);
    else
        dismiss(parked);
}

void park_idle_clients(struct front *front)
{
    int64_t now_ms = (int64_t)uv_now(front->loop);
    int count = 0;

    LIST_EACH (link, &front->idle) {
        struct client *client = CONTAINER_OF(link, struct client, link);
        int64_t idle_since_ms = client->deadline_ms - front->settings.idle_ms;

        if (now_ms - idle_since_ms < IDLE_BEFORE_PARKING_MS)
            break;
        if (client->was_offered_parking)
            continue;
        if (count++ == PARKED_PER_TURN) {
            timer_start(front->more_parking, 1);
            break;
        }
        client->was_offered_parking = true;
        if (may_park(client))
            park(client, idle_since_ms);
    }
}

void client_recall_parking(struct client *client)
{
    struct parked *parked = table_remove(&client->front->waking, (uint64_t)client->fd);

    if (parked != NULL)
        client->bytes_heard = parked->bytes_heard;
    free(parked);
}

void dismiss_parked_clients(struct front *front, int64_t idle_since_ms)
{
    LIST_EACH (link, &front->parked) {
        struct parked *parked = parked_at(link);

        if (parked->idle_since_ms > idle_since_ms)
            break;
        if (socket_input(parked->fd) == INPUT_WAITING)
            wake(parked);
        else
            dismiss(parked);
    }
}

void end_parking(struct front *front)
{
    size_t cursor = 0;
    struct parked *parked;

    LIST_EACH (link, &front->parked)
        dismiss(parked_at(link));
    while ((parked = table_next(&front->waking, &cursor)) != NULL)
        free(parked);
    table_free(&front->waking);
}
