#include "proxy/server.h"

#include "base/alloc.h"
#include "proxy/front/front.h"
#include "proxy/inspection.h"
#include "proxy/peer/serve.h"
#include "proxy/request.h"

struct server {
    struct worker *worker;
    struct front *front;
    struct task park;
    pthread_barrier_t *barrier;
    struct task drain;
    struct task stop;
    bool started;
    pthread_t thread;
};

static void serve(void *context, struct exchange *exchange)
{
    if (is_peer_call(exchange) && inspection_of(exchange) == NULL)
        peer_call_serve(context, exchange);
    else
        request_start(context, exchange);
}

static void on_park(struct task *task)
{
    struct server *server = CONTAINER_OF(task, struct server, park);
    const struct settings *settings = server->worker->commons->settings;
    pthread_barrier_t *barrier = server->barrier;

    (void)pthread_barrier_wait(barrier);
    (void)pthread_barrier_wait(barrier);
    worker_follow_settings(server->worker);
    front_set_limits(server->front, settings->limits.fields, settings->timeouts.head_ms,
                     settings->timeouts.idle_ms);
}

static void on_drain(struct task *task)
{
    struct server *server = CONTAINER_OF(task, struct server, drain);

    front_drain(server->front);
}

static void on_stop(struct task *task)
{
    uv_stop(&CONTAINER_OF(task, struct server, stop)->worker->loop);
}

static void finish(struct server *server)
{
    task_cancel(&server->drain);
    front_close(server->front);
    worker_finish(server->worker);
}

struct server *server_open(const struct commons *commons, size_t number, struct error *err)
{
    const struct settings *settings = commons->settings;
    struct worker *worker = worker_open(commons, number, err);

    if (worker == NULL)
        return NULL;

    struct server *server = xcalloc(1, sizeof *server);
    struct front_settings front = {
        .name = commons->name,
        .listen = settings->listen.items,
        .listen_count = settings->listen.count,
        .ports = commons->ports,
        .head_size = settings->limits.head_size,
        .max_fields = settings->limits.fields,
        .head_ms = settings->timeouts.head_ms,
        .idle_ms = settings->timeouts.idle_ms,
        .gate = commons->gate,
        .meter = store_meter(commons->store),
        .splicer = worker->splicer,
        .serve = serve,
        .context = worker,
    };

    server->worker = worker;
    task_init(&server->park, worker->mailbox, on_park);
    task_init(&server->drain, worker->mailbox, on_drain);
    task_init(&server->stop, worker->mailbox, on_stop);
    server->front = front_open(&worker->loop, worker->mailbox, &front, err);
    if (server->front != NULL)
        return server;
    server_close(server);
    return NULL;
}

static void *run(void *context)
{
    struct server *server = context;

    (void)pthread_setname_np(pthread_self(), "copse-worker");
    (void)uv_run(&server->worker->loop, UV_RUN_DEFAULT);
    finish(server);
    return NULL;
}

bool server_start(struct server *server, struct error *err)
{
    int cause = pthread_create(&server->thread, NULL, run, server);

    server->started = cause == 0;
    return server->started ||
           error_set(err, "cannot start a thread: %s; lower workers", strerror(cause));
}

void server_park(struct server *server, pthread_barrier_t *barrier)
{
    server->barrier = barrier;
    task_post(&server->park);
}

void server_drain(struct server *server)
{
    task_post(&server->drain);
}

bool server_is_drained(const struct server *server)
{
    return front_is_drained(server->front);
}

void server_close(struct server *server)
{
    if (server == NULL)
        return;
    if (server->started) {
        task_post(&server->stop);
        (void)pthread_join(server->thread, NULL);
    } else {
        finish(server);
    }
    worker_free(server->worker);
    free(server);
}

struct worker *server_worker(struct server *server)
{
    return server->worker;
}
