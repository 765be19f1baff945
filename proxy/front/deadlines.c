/* libmicrohttpd times only silence, and nothing while a connection is suspended. This catches the
 * clients that dribble a head, and those that left while they waited for us. */
#include <poll.h>

#include "base/clock.h"
#include "base/units.h"
#include "proxy/front/internal.h"

static int64_t now_ms(const struct front *front)
{
    return (int64_t)uv_now(front->loop);
}

static void move_to(struct client *client, struct list *list, int64_t patience_ms)
{
    list_remove(&client->link);
    list_append(list, &client->link);
    client->deadline_ms = now_ms(client->front) + patience_ms;
}

void client_owes_a_head(struct client *client)
{
    move_to(client, &client->front->owing_a_head, client->front->settings.head_ms);
}

void client_is_busy(struct client *client)
{
    move_to(client, &client->front->busy, 0);
}

void client_is_idle(struct client *client)
{
    move_to(client, &client->front->idle, client->front->settings.idle_ms);
}

static void expire(struct client *client)
{
    struct failure failure;

    if (client->exchange.phase == PHASE_READING_HEAD) {
        (void)fail_with(&failure, FAULT_HEAD_TOO_SLOW,
                        "the request's head took more than %s (timeouts.head)",
                        format_duration(client->front->settings.head_ms).text);
        send_refusal(client->front, client->fd, &failure);
    }
    client_is_busy(client);
    client_abandon(client);
}

static void expire_overdue(struct front *front, struct list *list)
{
    LIST_EACH (link, list) {
        struct client *client = CONTAINER_OF(link, struct client, link);

        if (client->deadline_ms > now_ms(front))
            break;
        expire(client);
    }
}

/* A client that closed looks just like one that half-closed and still listens, until we send it
 * something. So it gets as long as a head may take. */
static bool has_left(struct client *client)
{
    struct exchange *exchange = &client->exchange;
    struct pollfd probe = {.fd = client->fd, .events = POLLRDHUP};

    if (poll(&probe, 1, 0) <= 0)
        return false;
    if (probe.revents & (POLLERR | POLLHUP))
        return true;
    if (exchange->half_closed_since_ms == 0)
        exchange->half_closed_since_ms = now_ms(client->front);
    return now_ms(client->front) - exchange->half_closed_since_ms > client->front->settings.head_ms;
}

void enforce_deadlines(struct front *front)
{
    expire_overdue(front, &front->owing_a_head);
    expire_overdue(front, &front->idle);
    LIST_EACH (link, &front->busy) {
        struct client *client = CONTAINER_OF(link, struct client, link);

        if (client->exchange.suspended && has_left(client))
            client_abandon(client);
    }
}
