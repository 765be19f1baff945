/* proxy/admin/route_pac.c - GET /proxy.pac and /wpad.dat. */
#include "proxy/admin/pac.h"
#include "proxy/admin/routes.h"

static void serve_pac(struct admin_call *call)
{
    struct pac_asker asker = {*admin_call_client(call), admin_call_field(call, FIELD_HOST)};
    struct buf script = {0};

    if (pac_write(admin_call_worker(call)->commons->settings, &asker, &script))
        admin_answer_text(call, 200, "application/x-ns-proxy-autoconfig", buf_str(&script));
    else
        admin_answer_text(call, 404, ADMIN_PLAIN_TEXT,
                          STR("This node is no proxy at any address that you can reach; add one "
                              "to its setting \"listen\".\n"));
    buf_free(&script);
}

const struct admin_route admin_pac_route = {
    .method = METHOD_GET,
    .path = "/proxy.pac",
    .summary = "sets a browser up for this node and its nearest peers",
    .is_open = true,
    .serve = serve_pac,
};

const struct admin_route admin_wpad_route = {
    .method = METHOD_GET,
    .path = "/wpad.dat",
    .summary = "the same, under the name that browsers look for",
    .is_open = true,
    .serve = serve_pac,
};
