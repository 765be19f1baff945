/* proxy/admin/route_health.c - GET /healthz. */
#include "proxy/admin/routes.h"

static void serve_health(struct admin_call *call)
{
    if (admin_call_worker(call)->commons->life.is_draining)
        admin_answer_text(call, 503, ADMIN_PLAIN_TEXT, STR("stopping\n"));
    else
        admin_answer_text(call, 200, ADMIN_PLAIN_TEXT, STR("ok\n"));
}

const struct admin_route admin_health_route = {
    .method = METHOD_GET,
    .path = "/healthz",
    .summary = "\"ok\" while it serves",
    .is_open = true,
    .serve = serve_health,
};
