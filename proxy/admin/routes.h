/* proxy/admin/routes.h - what the admin port serves.
 * To add a route: a file route_NAME.c, a line here, and a row in routes.c. */
#pragma once

#include "proxy/admin/call.h"

#define ADMIN_PLAIN_TEXT "text/plain; charset=utf-8"

struct admin_route {
    enum method method; /* GET includes HEAD. */
    const char *path;   /* A final "*" stands for any rest. */
    const char *summary;
    /* Only for a GET that tells nothing of what users fetch. The rest must pass guard.h. */
    bool is_open;
    void (*serve)(struct admin_call *call);
};

extern const struct admin_route admin_index_route;
extern const struct admin_route admin_status_route;
extern const struct admin_route admin_page_route;
extern const struct admin_route admin_metrics_route;
extern const struct admin_route admin_health_route;
extern const struct admin_route admin_pac_route;
extern const struct admin_route admin_wpad_route;
extern const struct admin_route admin_authority_route;
extern const struct admin_route admin_explain_route;
extern const struct admin_route admin_publish_route;

/* Ends with NULL. */
extern const struct admin_route *const admin_routes[];

const char *admin_route_method(const struct admin_route *route);
