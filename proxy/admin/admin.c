#include "proxy/admin/admin.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/machine.h"
#include "proxy/admin/guard.h"
#include "proxy/admin/routes.h"
#include "proxy/front/front.h"
#include "proxy/settings.h"

#define MOST_CONNECTIONS 64
#define HEAD_SIZE (32 * KIB)
#define MOST_FIELDS 128

struct admin {
    struct worker *worker;
    struct metrics_sources sources;
    struct gate *gate; /* Its own, so that an operator gets in when clients fill the other. */
    struct front *front;
};

static bool is_at(const struct admin_route *route, struct str path)
{
    struct str own = str_from(route->path);

    return str_ends_with(own, STR("*")) ? str_starts_with(path, str_first(own, own.len - 1))
                                        : str_equal(path, own);
}

static const struct admin_route *find_route(struct str path, enum method method)
{
    for (const struct admin_route *const *route = admin_routes; *route != NULL; route++) {
        if (is_at(*route, path) &&
            (*route)->method == (method == METHOD_HEAD ? METHOD_GET : method))
            return *route;
    }
    return NULL;
}

static void refuse_unknown(struct admin_call *call, struct str path)
{
    struct failure failure;
    struct buf methods = {0};

    for (const struct admin_route *const *route = admin_routes; *route != NULL; route++) {
        if (is_at(*route, path))
            buf_printf(&methods, "%s%s%s", methods.len > 0 ? ", " : "", admin_route_method(*route),
                       (*route)->method == METHOD_GET ? ", HEAD" : "");
    }
    if (methods.len == 0 && str_starts_with(path, STR("/"))) {
        (void)fail_with(&failure, FAULT_NOT_FOUND,
                        "this is its admin port, which has no such page");
    } else if (methods.len == 0) {
        (void)fail_with(&failure, FAULT_WRONG_METHOD,
                        "this is its admin port, which is no proxy; use the port in \"listen\"");
        admin_call_add_field(call, STR("Allow"), STR("GET, HEAD"));
    } else {
        (void)fail_with(&failure, FAULT_WRONG_METHOD, "this page of its admin port takes only %s",
                        buf_text(&methods));
        admin_call_add_field(call, STR("Allow"), buf_str(&methods));
    }
    admin_answer_failure(call, &failure);
    buf_free(&methods);
}

static void serve_guarded(const struct admin_route *route, struct admin_call *call)
{
    enum guard_verdict verdict = admin_call_verdict(call);

    if (verdict == GUARD_PASSED) {
        admin_call_run(call, route->serve);
        return;
    }
    if (verdict == GUARD_WRONG_TOKEN)
        admin_call_add_field(call, STR("WWW-Authenticate"), STR("Bearer realm=\"Copse\""));
    admin_answer_error(call, verdict == GUARD_WRONG_TOKEN ? 401 : 403, "%s", guard_reason(verdict));
}

static void serve(void *context, struct exchange *exchange)
{
    const struct admin *admin = context;
    const struct request_head *head = exchange_head(exchange);
    struct admin_call *call = admin_call_open(exchange, admin->worker, &admin->sources);
    struct str path = admin_call_path(call);
    const struct admin_route *route = find_route(path, head->method);

    if (exchange_refusal(exchange) != NULL)
        admin_answer_failure(call, exchange_refusal(exchange));
    else if (route == NULL)
        refuse_unknown(call, path);
    else if (route->is_open && route->method == METHOD_GET)
        route->serve(call);
    else
        serve_guarded(route, call);
}

struct admin *admin_open(struct worker *worker, const struct metrics_sources *sources,
                         struct error *err)
{
    const struct commons *commons = worker->commons;
    struct admin *admin = xcalloc(1, sizeof *admin);

    admin->worker = worker;
    admin->sources = *sources;
    admin->gate =
        gate_open((struct gate_limits){MOST_CONNECTIONS, MOST_CONNECTIONS, 0}, random_salt());

    struct front_settings front = {
        .name = commons->name,
        .listen = &commons->settings->admin,
        .listen_count = 1,
        .ports = commons->ports,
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
