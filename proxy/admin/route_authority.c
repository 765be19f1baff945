/* proxy/admin/route_authority.c - GET /ca.pem, and what the status says of the authority. */
#include "proxy/admin/routes.h"
#include "proxy/admin/status.h"
#include "proxy/tls/authority.h"

json_t *status_authority(const struct https_settings *https)
{
    const struct authority *authority = https->authority;

    if (!https_is_on(https))
        return json_null();
    return json_pack("{so ss sI}", "subject", admin_json_text(buf_str(&authority->subject)),
                     "sha256", buf_text(&authority->fingerprint), "expires_ms",
                     (json_int_t)authority->expires_ms);
}

static void serve_authority(struct admin_call *call)
{
    const struct https_settings *https = &admin_call_worker(call)->commons->settings->https;

    if (!https_is_on(https)) {
        admin_answer_text(call, 404, ADMIN_PLAIN_TEXT,
                          STR("This node inspects no HTTPS (https.inspect), so there is no "
                              "authority to trust.\n"));
        return;
    }
    admin_call_add_field(call, STR("Content-Disposition"),
                         STR("attachment; filename=\"copse-ca.pem\""));
    admin_answer_text(call, 200, "application/x-pem-file", buf_str(&https->authority->pem));
}

const struct admin_route admin_authority_route = {
    .method = METHOD_GET,
    .path = "/ca.pem",
    .summary = "the certificate that clients must trust for inspected HTTPS",
    .is_open = true,
    .serve = serve_authority,
};
