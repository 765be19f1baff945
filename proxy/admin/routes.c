#include "proxy/admin/routes.h"

/* clang-format off */
const struct admin_route *const admin_routes[] = {
    &admin_index_route,
    &admin_status_route,
    &admin_page_route,
    &admin_metrics_route,
    &admin_health_route,
    &admin_pac_route,
    &admin_wpad_route,
    &admin_authority_route,
    &admin_explain_route,
    &admin_publish_route,
    NULL,
};
/* clang-format on */

const char *admin_route_method(const struct admin_route *route)
{
    static const char *const names[] = {
        [METHOD_GET] = "GET",
        [METHOD_POST] = "POST",
        [METHOD_PUT] = "PUT",
        [METHOD_DELETE] = "DELETE",
    };

    return names[route->method];
}
