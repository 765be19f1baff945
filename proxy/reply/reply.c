#include "proxy/reply/reply.h"

#include "proxy/http/date.h"
#include "proxy/http/status.h"

void reply_free(struct reply *reply)
{
    field_list_free(&reply->added);
    content_free(&reply->content);
    *reply = (struct reply){0};
}

void reply_with_text(struct reply *reply, unsigned status, const char *type, struct str text,
                     int64_t now_ms)
{
    reply->status = status;
    reply->length = text.len;
    field_list_add_date(&reply->added, now_ms);
    field_list_add_known(&reply->added, FIELD_CACHE_CONTROL, STR("no-store"));
    if (text.len == 0)
        return;
    field_list_add_known(&reply->added, FIELD_CONTENT_TYPE, str_from(type));
    field_list_add(&reply->added, STR("X-Content-Type-Options"), STR("nosniff"));
    content_add_text(&reply->content, text);
}

void write_member_name(struct str name, struct buf *out)
{
    /* Settings allow nothing in a name that a quoted string would have to escape. */
    if (name.len > 0 && ascii_is_letter(name.ptr[0]))
        buf_add_str(out, name);
    else
        buf_printf(out, "\"%.*s\"", STR_ARG(name));
}

void reply_with_failure(struct reply *reply, const struct failure *failure, struct str name,
                        int64_t now_ms)
{
    unsigned status = fault_status(failure->fault);
    struct buf text = {0};

    buf_printf(&text, "%u %s\n\nThe proxy %.*s says: ", status, status_phrase(status),
               STR_ARG(name));
    /* The cause may quote the request, and some clients show any page as HTML. */
    buf_add_escaped(&text, str_from(failure->why.text), "<>&");
    buf_add_str(&text, STR(".\n"));
    reply_with_text(reply, status, "text/plain; charset=utf-8", buf_str(&text), now_ms);

    buf_truncate(&text, 0);
    write_member_name(name, &text);
    buf_printf(&text, "; error=%s", fault_type(failure->fault));
    field_list_add(&reply->added, STR("Proxy-Status"), buf_str(&text));
    buf_free(&text);
}

struct str reply_field(const struct reply *reply, enum field_id id)
{
    bool borrowed = (reply->borrowed.present & reply->borrowed_set & FIELD_BIT(id)) != 0;

    return fields_get(borrowed ? reply->borrowed : fields_of(&reply->added), id);
}

void reply_write_fields(const struct reply *reply, struct buf *out)
{
    fields_write(reply->borrowed, reply->borrowed_set, out);
    fields_write(fields_of(&reply->added), ALL_FIELDS, out);
}

void reply_write_head(const struct reply *reply, struct buf *out)
{
    status_write_line(reply->status, out);
    reply_write_fields(reply, out);
}
