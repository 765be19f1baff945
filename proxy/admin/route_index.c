/* proxy/admin/route_index.c - GET /: the node's name and the routes. */
#include "proxy/admin/routes.h"

static void serve_index(struct admin_call *call)
{
    struct buf text = {0};

    buf_printf(&text, "Copse " PACKAGE_VERSION ", node %.*s\n\n",
               STR_ARG(admin_call_worker(call)->commons->name));
    for (const struct admin_route *const *route = admin_routes; *route != NULL; route++)
        buf_printf(&text, "%-4s %-10s %s\n", admin_route_method(*route), (*route)->path,
                   (*route)->summary);
    admin_answer_text(call, 200, ADMIN_PLAIN_TEXT, buf_str(&text));
    buf_free(&text);
}

const struct admin_route admin_index_route = {
    .method = METHOD_GET,
    .path = "/",
    .summary = "this list",
    .is_open = true,
    .serve = serve_index,
};
