/* proxy/admin/route_metrics.c - GET /metrics. */
#include "proxy/admin/routes.h"

static void serve_metrics(struct admin_call *call)
{
    struct buf text = {0};

    metrics_write(admin_call_sources(call), &text);
    admin_answer_text(call, 200, "text/plain; version=0.0.4; charset=utf-8", buf_str(&text));
    buf_free(&text);
}

const struct admin_route admin_metrics_route = {
    .method = METHOD_GET,
    .path = "/metrics",
    .summary = "figures, for Prometheus",
    .is_open = true,
    .serve = serve_metrics,
};
