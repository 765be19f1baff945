#include "proxy/reply/own_answers.h"

#include "proxy/http/forwarding.h"

/* RFC 9110, 9.3.8: a script could read these from the echo. */
#define SENSITIVE_FIELDS                                                     \
    (FIELD_BIT(FIELD_AUTHORIZATION) | FIELD_BIT(FIELD_PROXY_AUTHORIZATION) | \
     FIELD_BIT(FIELD_COOKIE))

bool is_addressed_to_proxy(const struct request_head *request)
{
    return forwarding_ends_here(request) ||
           (request->method == METHOD_OPTIONS && str_equal(buf_str(&request->target), STR("*")));
}

void reply_as_final_recipient(struct reply *reply, const struct request_head *request,
                              int64_t now_ms)
{
    struct buf echo = {0};

    if (request->method == METHOD_TRACE) {
        buf_printf(&echo, "TRACE %s HTTP/1.%u\r\n", buf_text(&request->target),
                   request->minor_version);
        fields_write(fields_of(&request->fields), ~SENSITIVE_FIELDS, &echo);
        buf_add_str(&echo, STR("\r\n"));
    }
    reply_with_text(reply, 200, "message/http", buf_str(&echo), now_ms);
    buf_free(&echo);
}

void add_challenge(struct reply *reply, const char *realm)
{
    buf_printf(field_list_begin(&reply->added, FIELD_PROXY_AUTHENTICATE),
               "Basic realm=\"%s\", charset=\"UTF-8\"", realm);
    field_list_end(&reply->added);
}
