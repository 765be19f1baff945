#include "base/loop.h"

#include "base/alloc.h"
#include "base/macros.h"

struct timer {
    uv_timer_t handle;
    void (*fire)(void *context);
    void *context;
};

struct watch {
    uv_poll_t handle;
    int events;
    void (*ready)(void *context, int events);
    void *context;
};

static void free_owner(uv_handle_t *handle)
{
    free(handle->data);
}

struct timer *timer_open(uv_loop_t *loop, void (*fire)(void *context), void *context)
{
    struct timer *timer = xmalloc(sizeof *timer);

    uv_timer_init(loop, &timer->handle);
    timer->handle.data = timer;
    timer->fire = fire;
    timer->context = context;
    return timer;
}

static void on_timer(uv_timer_t *handle)
{
    struct timer *timer = handle->data;

    timer->fire(timer->context);
}

void timer_start(struct timer *timer, int64_t delay_ms)
{
    uv_timer_start(&timer->handle, on_timer, (uint64_t)MAX(delay_ms, 0), 0);
}

void timer_repeat(struct timer *timer, int64_t period_ms)
{
    uv_timer_start(&timer->handle, on_timer, (uint64_t)period_ms, (uint64_t)period_ms);
}

void timer_stop(struct timer *timer)
{
    uv_timer_stop(&timer->handle);
}

void timer_close(struct timer *timer)
{
    if (timer != NULL)
        uv_close((uv_handle_t *)&timer->handle, free_owner);
}

struct watch *watch_open(uv_loop_t *loop, int fd, void (*ready)(void *context, int events),
                         void *context)
{
    struct watch *watch = xmalloc(sizeof *watch);

    if (uv_poll_init(loop, &watch->handle, fd) != 0) {
        free(watch);
        return NULL;
    }
    watch->handle.data = watch;
    watch->events = 0;
    watch->ready = ready;
    watch->context = context;
    return watch;
}

static void on_poll(uv_poll_t *handle, int status, int events)
{
    struct watch *watch = handle->data;

    if (status < 0) {
        /* libuv has stopped the handle, but there may be bytes left to read. */
        events = watch->events;
        uv_poll_start(handle, events, on_poll);
    }
    watch->ready(watch->context, events);
}

void watch_set(struct watch *watch, int events)
{
    if (events == watch->events)
        return;
    watch->events = events;
    if (events != 0)
        uv_poll_start(&watch->handle, events, on_poll);
    else
        uv_poll_stop(&watch->handle);
}

void watch_close(struct watch *watch)
{
    if (watch != NULL)
        uv_close((uv_handle_t *)&watch->handle, free_owner);
}

void loop_finish(uv_loop_t *loop)
{
    uv_run(loop, UV_RUN_DEFAULT);
    uv_loop_close(loop);
}
