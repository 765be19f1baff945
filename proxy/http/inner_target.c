#include "proxy/http/inner_target.h"

/* `name` is how the request spells it. */
static bool is_connected(const struct url *url, struct str name, const struct url *connected,
                         struct failure *failure)
{
    return (url->is_https && url->port == connected->port &&
            str_equal_nocase(url->host, connected->host)) ||
           fail_with(failure, FAULT_MISDIRECTED,
                     "the request is for %.*s, but this connection is to https://%.*s",
                     STR_ARG(name), STR_ARG(connected->authority));
}

/* Appends "https://" and the host, as the client spells it, since a signature may cover that. */
static bool write_origin(const struct request_head *head, const struct url *connected,
                         struct buf *out, struct failure *failure)
{
    struct fields fields = fields_of(&head->fields);
    struct str host =
        fields_have(fields, FIELD_HOST) ? fields_get(fields, FIELD_HOST) : connected->authority;
    struct url url;

    buf_add_str(out, STR("https://"));
    buf_add_str(out, host);
    if (!url_parse(buf_str(out), &url, failure))
        return false;
    if (url.path.len > 0)
        return fail_with(failure, FAULT_BAD_REQUEST, "Host holds more than a host and a port");
    return is_connected(&url, host, connected, failure);
}

bool inner_target_resolve(struct request_head *head, const struct url *connected,
                          struct failure *failure)
{
    struct str target = buf_str(&head->target);
    bool is_path = str_starts_with(target, STR("/"));
    struct buf absolute = {0};
    struct url url;

    if (head->method == METHOD_CONNECT)
        return fail_with(failure, FAULT_BAD_REQUEST, "a CONNECT cannot be sent inside another");

    bool is_sound = write_origin(head, connected, &absolute, failure);

    if (!is_path && !(head->method == METHOD_OPTIONS && str_equal(target, STR("*")))) {
        buf_free(&absolute);
        if (is_sound && !url_has_known_scheme(target))
            return fail_with(failure, FAULT_BAD_REQUEST, "the target does not start with a slash");
        return is_sound && url_parse(target, &url, failure) &&
               is_connected(&url, str_first(target, target.len - url.path.len), connected, failure);
    }
    if (!is_sound) { /* The log then shows where the client really was. */
        buf_truncate(&absolute, strlen("https://"));
        buf_add_str(&absolute, connected->authority);
    }
    if (is_path)
        buf_add_str(&absolute, target);
    buf_free(&head->target);
    head->target = absolute;
    return is_sound;
}
