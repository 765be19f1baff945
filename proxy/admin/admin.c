#include "proxy/admin/admin.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/machine.h"
#include "proxy/front/front.h"

#define MOST_CONNECTIONS 64
#define HEAD_SIZE (32 * KIB)
#define MOST_FIELDS 128
#define PLAIN_TEXT "text/plain; charset=utf-8"

struct admin {
    struct metrics_sources sources;
    struct gate *gate; /* Its own, so that an operator gets in when clients fill the other. */
    struct front *front;
};

struct route {
    const char *path;
    const char *type;
    void (*write)(const struct admin *admin, struct buf *out);
};

static void write_index(const struct admin *admin, struct buf *out)
{
    buf_printf(out,
               "Copse " PACKAGE_VERSION ", node %s\n\n"
               "/metrics  figures, for Prometheus\n"
               "/healthz  \"ok\" while it serves\n",
               admin->sources.commons->settings->name);
}

static void write_metrics(const struct admin *admin, struct buf *out)
{
    metrics_write(&admin->sources, out);
}

static void write_health(const struct admin *admin, struct buf *out)
{
    (void)admin;
    buf_add_str(out, STR("ok\n"));
}

static const struct route routes[] = {
    {"/", PLAIN_TEXT, write_index},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", write_metrics},
    {"/healthz", PLAIN_TEXT, write_health},
};

static const struct route *find_route(struct exchange *exchange, struct failure *failure)
{
    const struct request_head *head = exchange_head(exchange);
    struct str target = buf_str(&head->target);
    struct str path = str_cut(&target, '?');

    if (exchange_refusal(exchange) != NULL) {
        *failure = *exchange_refusal(exchange);
        return NULL;
    }
    if (head->method != METHOD_GET && head->method != METHOD_HEAD) {
        (void)fail_with(failure, FAULT_WRONG_METHOD, "its admin port takes only GET and HEAD");
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        if (str_equal(path, str_from(routes[i].path)))
            return &routes[i];
    }
    (void)fail_with(failure, FAULT_NOT_FOUND, "this is its admin port, which has no such page");
    return NULL;
}

static void on_ended(void *reply, struct exchange_summary summary)
{
    (void)summary;
    reply_free(reply);
    free(reply);
}

static void serve(void *context, struct exchange *exchange)
{
    const struct admin *admin = context;
    struct reply *reply = xcalloc(1, sizeof *reply);
    struct failure failure;
    const struct route *route = find_route(exchange, &failure);
    struct buf text = {0};

    if (route != NULL) {
        route->write(admin, &text);
        reply_with_text(reply, 200, route->type, buf_str(&text), clock_wall_ms());
    } else {
        reply_with_failure(reply, &failure, admin->sources.commons->name, clock_wall_ms());
        field_list_add(&reply->added, STR("Allow"), STR("GET, HEAD"));
    }
    buf_free(&text);
    exchange_adopt(exchange, on_ended, reply);
    exchange_reply(exchange, reply);
}

struct admin *admin_open(struct worker *worker, const struct metrics_sources *sources,
                         struct error *err)
{
    const struct commons *commons = worker->commons;
    struct admin *admin = xcalloc(1, sizeof *admin);

    admin->sources = *sources;
    admin->gate =
        gate_open((struct gate_limits){MOST_CONNECTIONS, MOST_CONNECTIONS, 0}, random_salt());

    struct front_settings front = {
        .name = commons->name,
        .listen = &commons->settings->admin,
        .listen_count = 1,
        .head_size = HEAD_SIZE,
        .max_fields = MOST_FIELDS,
        .head_ms = 10 * SECOND_MS,
        .idle_ms = MINUTE_MS,
        .gate = admin->gate,
        .meter = store_meter(commons->store),
        .serve = serve,
        .context = admin,
    };

    admin->front = front_open(&worker->loop, worker->mailbox, &front, err);
    if (admin->front != NULL)
        return admin;
    admin_close(admin);
    return NULL;
}

void admin_close(struct admin *admin)
{
    if (admin == NULL)
        return;
    front_close(admin->front);
    gate_close(admin->gate);
    free(admin);
}
