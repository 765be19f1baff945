/* proxy/admin/route_index.c - GET /: the status page for a browser, and the routes for the rest. */
#include "proxy/admin/page_files.h"
#include "proxy/admin/routes.h"

/* With Trusted Types required and no policy, not even our own script can turn text into markup. */
#define PAGE_POLICY                                                                     \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "         \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " \
    "require-trusted-types-for 'script'; trusted-types 'none'"

static const char *type_of(struct str name)
{
    if (str_ends_with(name, STR(".js")))
        return "text/javascript; charset=utf-8";
    if (str_ends_with(name, STR(".css")))
        return "text/css; charset=utf-8";
    return str_ends_with(name, STR(".svg")) ? "image/svg+xml" : "text/html; charset=utf-8";
}

static void answer_file(struct admin_call *call, struct str name)
{
    const struct embedded_file *file = page_files;

    while (file->name != NULL && !str_equal(name, str_from(file->name)))
        file++;
    if (file->name == NULL) {
        admin_answer_text(call, 404, ADMIN_PLAIN_TEXT, STR("The status page has no such file.\n"));
        return;
    }
    admin_call_add_field(call, STR("Content-Security-Policy"), STR(PAGE_POLICY));
    admin_answer_text(call, 200, type_of(name),
                      (struct str){(const char *)file->bytes, file->size});
}

static void answer_routes(struct admin_call *call)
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

static bool names_html(struct str accept)
{
    while (accept.len > 0) {
        struct str range = str_cut(&accept, ',');

        if (str_equal_nocase(str_trim(str_cut(&range, ';')), STR("text/html")))
            return true;
    }
    return false;
}

static void serve_index(struct admin_call *call)
{
    admin_call_add_field(call, STR("Vary"), STR("Accept"));
    if (names_html(admin_call_field(call, FIELD_ACCEPT)))
        answer_file(call, STR("index.html"));
    else
        answer_routes(call);
}

static void serve_page_file(struct admin_call *call)
{
    answer_file(call, str_skip(admin_call_path(call), strlen("/page/")));
}

const struct admin_route admin_index_route = {
    .method = METHOD_GET,
    .path = "/",
    .summary = "in a browser, the status page; in a terminal, try \"copse status\"",
    .is_open = true,
    .serve = serve_index,
};

const struct admin_route admin_page_route = {
    .method = METHOD_GET,
    .path = "/page/*",
    .summary = "the status page's styles and scripts",
    .is_open = true,
    .serve = serve_page_file,
};
