/* Catches the clients that fall silent or dribble a head, and those that left while they waited
 * for us. libmicrohttpd would time only silence, and nothing while a connection is suspended. */
#include <poll.h>

#include "base/clock.h"
#include "base/units.h"
#include "proxy/front/internal.h"
#include "proxy/front/session.h"

/* A client sends a request again if a used connection closes under it, but not if a new one does.
 */
#define FIRST_REQUEST_GRACE_MS SECOND_MS

static int64_t now_ms(const struct front *front)
{
    return (int64_t)uv_now(front->loop);
}

static void move_to(struct client *client, struct list *list, int64_t patience_ms)
{
    list_remove(&client->link);
    list_append(list, &client->link);
    client->was_probed = false;
    client->was_offered_parking = false;
    client->deadline_ms = now_ms(client->front) + patience_ms;
}

void client_owes_a_head(struct client *client)
{
    move_to(client, &client->front->owing_a_head, client->front->settings.head_ms);
}

void client_is_busy(struct client *client)
{
    move_to(client, &client->front->busy, client->front->settings.idle_ms);
}

void client_is_idle(struct client *client)
{
    move_to(client, &client->front->idle, client->front->settings.idle_ms);
}

/* With a 408, if it had begun a request that has no reply yet. */
static void explain_timeout(struct client *client)
{
    const struct front_settings *settings = &client->front->settings;
    const struct exchange *exchange = &client->exchange;
    struct failure failure;

    if (exchange->phase == PHASE_IN_BODY && exchange->reply == NULL)
        (void)fail_with(&failure, FAULT_TOO_SLOW,
                        "the request's body stalled for %s (timeouts.idle)",
                        format_duration(settings->idle_ms).text);
    else if (exchange->phase == PHASE_READING_HEAD ||
             (!client->has_asked && socket_is_unanswered(client->fd)))
        (void)fail_with(&failure, FAULT_TOO_SLOW,
                        "the request's head took more than %s (timeouts.head)",
                        format_duration(settings->head_ms).text);
    else
        return;
    client_refuse(client, &failure);
}

static void drop(struct client *client)
{
    (void)client_say_goodbye(client);
    client_is_busy(client);
    client_abandon(client);
}

static void expire_overdue(struct front *front, struct list *list)
{
    LIST_EACH (link, list) {
        struct client *client = CONTAINER_OF(link, struct client, link);

        if (client->deadline_ms > now_ms(front))
            break;
        if (client->session != NULL)
            client->session->is_overdue = true;
        explain_timeout(client);
        drop(client);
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

/* libmicrohttpd overlooks an end that arrives together with the last bytes. A later one it sees,
 * so one look at each newcomer to the list is enough. */
static void drop_ended(struct list *list)
{
    for (struct list *link = list->prev; link != list;) {
        struct client *client = CONTAINER_OF(link, struct client, link);

        if (client->was_probed)
            break;
        link = link->prev;
        client->was_probed = true;
        if (socket_input(client->fd) == INPUT_ENDED)
            drop(client);
    }
}

static bool has_broken_off_upload(const struct client *client)
{
    return client->exchange.phase == PHASE_IN_BODY && !client->exchange.suspended &&
           socket_input(client->fd) == INPUT_ENDED;
}

/* An exchange is also suspended while a reply of our own sending waits for the client to read. */
static bool waits_for_us(const struct client *client)
{
    const struct exchange *exchange = &client->exchange;

    return exchange->suspended &&
           (exchange->raw == NULL || !raw_reply_awaits_socket(exchange->raw));
}

/* The time that it waits for us is not its silence. */
static void expire_if_silent(struct client *client)
{
    const struct front *front = client->front;
    uint64_t progress = waits_for_us(client) ? 0 : socket_progress(client->fd);

    if (waits_for_us(client) || progress != client->progress) {
        client->progress = progress;
        client->deadline_ms = now_ms(front) + front->settings.idle_ms;
    } else if (client->deadline_ms <= now_ms(front)) {
        if (!client->abandoned)
            explain_timeout(client);
        client_abandon(client);
    }
}

void enforce_deadlines(struct front *front)
{
    expire_overdue(front, &front->owing_a_head);
    expire_overdue(front, &front->idle);
    dismiss_parked_clients(front, now_ms(front) - front->settings.idle_ms);
    drop_ended(&front->owing_a_head);
    drop_ended(&front->idle);
    LIST_EACH (link, &front->busy) {
        struct client *client = CONTAINER_OF(link, struct client, link);

        if (client->exchange.loan != NULL)
            continue;
        if (waits_for_us(client) ? has_left(client) : has_broken_off_upload(client))
            client_abandon(client);
        else
            expire_if_silent(client);
    }
}

static void shift(struct list *list, int64_t by_ms)
{
    LIST_EACH (link, list)
        CONTAINER_OF(link, struct client, link)->deadline_ms += by_ms;
}

void shift_deadlines(struct front *front, int64_t head_ms, int64_t idle_ms)
{
    shift(&front->owing_a_head, head_ms - front->settings.head_ms);
    shift(&front->idle, idle_ms - front->settings.idle_ms);
    shift(&front->busy, idle_ms - front->settings.idle_ms);
}

static void drop_silent(struct list *list)
{
    LIST_EACH (link, list) {
        struct client *client = CONTAINER_OF(link, struct client, link);

        if (client->exchange.phase == PHASE_IDLE && socket_input(client->fd) != INPUT_WAITING)
            drop(client);
    }
}

void dismiss_idle_clients(struct front *front)
{
    drop_silent(&front->idle);
    dismiss_parked_clients(front, INT64_MAX);
    if (now_ms(front) - front->drain_began_ms >= FIRST_REQUEST_GRACE_MS)
        drop_silent(&front->owing_a_head);
}
