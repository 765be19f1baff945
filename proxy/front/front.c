/* Opening, draining and closing. We accept connections ourselves, to refuse clearly. */
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "proxy/front/internal.h"
#include "proxy/front/listener.h"
#include "proxy/front/session.h"

#define SHORTEST_SWEEP_MS 50

static void on_accepted(void *context, int fd, const struct endpoint *from)
{
    struct front *front = context;
    struct failure failure;

    if (!gate_enter(front->settings.gate, &from->ip, &failure)) {
        send_refusal(front, fd, &failure);
        linger_on(front, fd);
        close(fd);
        return;
    }
    if (!engine_add(&front->plain, fd, from))
        gate_leave(front->settings.gate, &from->ip);
}

static void run(struct front *front)
{
    engine_run(&front->plain);
    engine_run(&front->tls);
}

static void on_sweep(void *context)
{
    struct front *front = context;

    run(front); /* So that no request that has arrived counts as missing. */
    enforce_deadlines(front);
    if (front->is_draining)
        dismiss_idle_clients(front);
    else
        park_idle_clients(front);
    run(front);
    front->is_drained = front->is_draining && list_is_empty(&front->owing_a_head) &&
                        list_is_empty(&front->idle) && list_is_empty(&front->busy) &&
                        list_is_empty(&front->lingering);
}

static void on_more_parking(void *context)
{
    struct front *front = context;

    if (!front->is_draining)
        park_idle_clients(front);
}

static void pace_sweeps(struct front *front)
{
    int64_t shortest_timeout_ms = MIN(front->settings.head_ms, front->settings.idle_ms);
    int64_t period_ms = front->is_draining ? 0 : MIN(shortest_timeout_ms / 4, SECOND_MS);

    timer_repeat(front->sweep, MAX(period_ms, SHORTEST_SWEEP_MS));
}

static bool start(struct front *front, struct error *err)
{
    const struct front_settings *settings = &front->settings;

    if (!sink_open(&front->sink, err) || !engine_start(&front->plain, front, err))
        return false;
    pace_sweeps(front);

    front->listeners = xcalloc(settings->listen_count, sizeof(struct listener *));
    for (size_t i = 0; i < settings->listen_count; i++) {
        front->listeners[i] = listener_open(front->loop, settings->ports, &settings->listen[i],
                                            on_accepted, front, err);
        if (front->listeners[i] == NULL)
            return false;
        front->listener_count++;
    }
    return true;
}

bool front_start_tls(struct front *front)
{
    struct error err;

    if (front->tls.daemon != NULL || engine_start(&front->tls, front, &err))
        return true;
    log_error("cannot serve TLS: %s", err.text);
    return false;
}

struct front *front_open(uv_loop_t *loop, struct mailbox *mailbox,
                         const struct front_settings *settings, struct error *err)
{
    struct front *front = xcalloc(1, sizeof *front);

    front->settings = *settings;
    front->loop = loop;
    front->mailbox = mailbox;
    front->has_strict_parser = MHD_get_version()[0] != '0';
    front->sweep = timer_open(loop, on_sweep, front);
    front->more_parking = timer_open(loop, on_more_parking, front);
    list_init(&front->parked);
    list_init(&front->arrivals);
    list_init(&front->owing_a_head);
    list_init(&front->idle);
    list_init(&front->busy);
    list_init(&front->lingering);
    if (start(front, err))
        return front;
    front_close(front);
    return NULL;
}

void front_set_limits(struct front *front, size_t max_fields, int64_t head_ms, int64_t idle_ms)
{
    shift_deadlines(front, head_ms, idle_ms);
    front->settings.max_fields = max_fields;
    front->settings.head_ms = head_ms;
    front->settings.idle_ms = idle_ms;
    pace_sweeps(front);
}

void front_drain(struct front *front)
{
    front->is_draining = true;
    front->drain_began_ms = (int64_t)uv_now(front->loop);
    while (front->listener_count > 0) {
        struct listener *listener = front->listeners[--front->listener_count];

        listener_accept_queued(listener);
        listener_close(listener);
    }
    pace_sweeps(front);
    on_sweep(front);
}

bool front_is_drained(const struct front *front)
{
    return front->is_drained;
}

static void abandon_all(struct list *clients)
{
    LIST_EACH (link, clients)
        client_abandon(CONTAINER_OF(link, struct client, link));
}

void front_close(struct front *front)
{
    if (front == NULL)
        return;
    for (size_t i = 0; i < front->listener_count; i++)
        listener_close(front->listeners[i]);
    timer_close(front->sweep);
    timer_close(front->more_parking);
    front->is_draining = true;
    /* Stopping with a suspended connection would abort the process. */
    abandon_all(&front->busy);
    abandon_all(&front->owing_a_head);
    front->is_closing = true;
    engine_stop(&front->plain);
    engine_stop(&front->tls);
    LIST_EACH (link, &front->arrivals)
        session_free(CONTAINER_OF(link, struct session, link));
    end_parking(front);
    stop_all_lingering(front);
    sink_close(&front->sink);
    buf_free(&front->scratch);
    free(front->listeners);
    free(front);
}
