#include "proxy/http/request_head.h"

#include "proxy/http/syntax.h"

static const struct str method_names[] = {
    [METHOD_GET] = STR_INIT("GET"),       [METHOD_HEAD] = STR_INIT("HEAD"),
    [METHOD_POST] = STR_INIT("POST"),     [METHOD_PUT] = STR_INIT("PUT"),
    [METHOD_DELETE] = STR_INIT("DELETE"), [METHOD_OPTIONS] = STR_INIT("OPTIONS"),
    [METHOD_TRACE] = STR_INIT("TRACE"),   [METHOD_CONNECT] = STR_INIT("CONNECT"),
};

static enum method method_named(struct str name)
{
    for (size_t method = METHOD_GET; method < COUNT_OF(method_names); method++) {
        if (str_equal(name, method_names[method]))
            return (enum method)method;
    }
    return METHOD_OTHER;
}

void request_head_free(struct request_head *head)
{
    buf_free(&head->method_name);
    buf_free(&head->target);
    field_list_free(&head->fields);
    *head = (struct request_head){0};
}

bool request_head_begin(struct request_head *head, struct str method, struct str version,
                        struct failure *failure)
{
    head->method = method_named(method);
    buf_add_str(&head->method_name, method);
    head->minor_version = str_equal(version, STR("HTTP/1.0")) ? 0 : 1;
    if (!is_token(method))
        return fail_with(failure, FAULT_BAD_REQUEST, "the method is not a token");
    return true;
}

bool request_head_add_field(struct request_head *head, struct str name, struct str value,
                            size_t max_fields, struct failure *failure)
{
    if (head->fields.count >= max_fields)
        return fail_with(failure, FAULT_HEAD_TOO_LARGE,
                         "the request has more than %zu fields (limits.fields)", max_fields);
    if (!is_token(name))
        return fail_with(failure, FAULT_BAD_REQUEST, "the field name \"%.*s\" is not a token",
                         STR_ARG(name));
    if (!is_field_value(value))
        return fail_with(failure, FAULT_BAD_REQUEST, "the field %.*s holds a control character",
                         STR_ARG(name));

    struct field field = {field_id_of(name), name, str_trim(value)};

    /* libmicrohttpd does not trim, and would take "chunked " for a body without end. */
    if (field.id == FIELD_TRANSFER_ENCODING && field.value.len != value.len)
        return fail_with(failure, FAULT_BAD_REQUEST, "Transfer-Encoding ends in a blank");
    field_list_add_copy(&head->fields, &field);
    return true;
}

static bool is_target(struct str target)
{
    for (size_t i = 0; i < target.len; i++) {
        if ((unsigned char)target.ptr[i] <= ' ' || target.ptr[i] == 0x7f)
            return false;
    }
    return target.len > 0;
}

bool request_head_finish(struct request_head *head, struct failure *failure)
{
    struct fields fields = fields_of(&head->fields);
    size_t hosts = fields_count_of(fields, FIELD_HOST);
    struct error framing_fault;

    if (!is_target(buf_str(&head->target)))
        return fail_with(failure, FAULT_BAD_REQUEST,
                         "the target holds a space or a control character");
    /* Many tools send CONNECT without Host, and its target leaves no doubt. */
    if (hosts > 1 || (hosts == 0 && head->minor_version > 0 && head->method != METHOD_CONNECT))
        return fail_with(failure, FAULT_BAD_REQUEST, "the request needs exactly one Host field");
    if (!framing_read(fields, head->minor_version, &head->framing, &framing_fault))
        return fail_with(failure, FAULT_BAD_REQUEST, "the request's length is unclear: %s",
                         framing_fault.text);
    if ((head->method == METHOD_CONNECT || head->method == METHOD_TRACE ||
         head->method == METHOD_HEAD) &&
        request_has_body(head))
        return fail_with(failure, FAULT_BAD_REQUEST, "%s takes no body",
                         buf_text(&head->method_name));
    return true;
}

bool request_has_body(const struct request_head *head)
{
    return head->framing.kind == FRAMING_CHUNKED || head->framing.length > 0;
}

bool request_expects_continue(const struct request_head *head)
{
    return head->minor_version > 0 && request_has_body(head) &&
           str_equal_nocase(fields_get(fields_of(&head->fields), FIELD_EXPECT),
                            STR("100-continue"));
}

bool method_is_safe(enum method method)
{
    return method == METHOD_GET || method == METHOD_HEAD || method == METHOD_OPTIONS ||
           method == METHOD_TRACE;
}

bool method_is_idempotent(enum method method)
{
    return method_is_safe(method) || method == METHOD_PUT || method == METHOD_DELETE;
}
