#include "proxy/http/forwarding.h"

#include "proxy/http/syntax.h"

bool forwarding_is_loop(struct fields request, struct str name)
{
    struct members hops = members_of(request, FIELD_VIA);
    struct str hop;

    while (members_next(&hops, &hop)) {
        (void)str_cut(&hop, ' ');
        /* We add no comment, so another proxy on a host of the same name is not taken for us. */
        if (str_equal_nocase(str_trim(hop), name))
            return true;
    }
    return false;
}

static bool read_max_forwards(const struct request_head *request, int64_t *hops)
{
    return (request->method == METHOD_OPTIONS || request->method == METHOD_TRACE) &&
           parse_seconds(fields_get(fields_of(&request->fields), FIELD_MAX_FORWARDS), hops);
}

bool forwarding_ends_here(const struct request_head *request)
{
    int64_t hops;

    return read_max_forwards(request, &hops) && hops == 0;
}

void forwarding_add_via(struct field_list *fields, unsigned minor_version, struct str name)
{
    struct buf *value = field_list_begin(fields, FIELD_VIA);

    buf_add_str(value, minor_version > 0 ? STR("1.1 ") : STR("1.0 "));
    buf_add_str(value, name);
    field_list_end(fields);
}

void forwarding_write_target(const struct request_head *request, const struct url *url,
                             struct buf *out)
{
    if (url->path.len == 0 && request->method == METHOD_OPTIONS) /* RFC 9112, 3.2.4. */
        buf_add_char(out, '*');
    else if (!str_starts_with(url->path, STR("/")))
        buf_add_char(out, '/');
    buf_add_str(out, url->path);
}

void forwarding_select_request_fields(const struct request_head *request, uint64_t left_out,
                                      struct str name, struct field_list *out)
{
    struct fields all = fields_of(&request->fields);
    int64_t hops;
    bool counted = read_max_forwards(request, &hops);

    /* A request's trailer is dropped, so it is not announced either. */
    left_out |= FIELD_BIT(FIELD_HOST) | FIELD_BIT(FIELD_CONTENT_LENGTH) | FIELD_BIT(FIELD_TRAILER);
    if (counted)
        left_out |= FIELD_BIT(FIELD_MAX_FORWARDS);
    if (!request_expects_continue(request) &&
        fields_have_member(all, FIELD_EXPECT, STR("100-continue")))
        left_out |= FIELD_BIT(FIELD_EXPECT);
    field_list_add_end_to_end(out, all, ~left_out);
    if (counted)
        field_list_add_number(out, FIELD_MAX_FORWARDS, (uint64_t)MAX(hops - 1, 0));
    forwarding_add_via(out, request->minor_version, name);
}

void forwarding_select_response_fields(struct fields response, struct field_list *out)
{
    field_list_add_end_to_end(out, response, ~FIELD_BIT(FIELD_CONTENT_LENGTH));
}
