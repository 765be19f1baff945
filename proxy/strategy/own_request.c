#include "proxy/strategy/own_request.h"

/* A variant has a line for each field: "name" if the request lacked it, or else "name:" and its
 * values, each followed by a comma or a carriage return. See vary_write_variant(). */

bool variant_is_personal(struct str variant)
{
    while (variant.len > 0) {
        struct str values = str_cut(&variant, '\n');
        enum field_id id = field_id_of(str_cut(&values, ':'));

        if (values.len > 0 && (id == FIELD_COOKIE || id == FIELD_AUTHORIZATION))
            return true;
    }
    return false;
}

static void add_fields(struct field_list *fields, struct str variant)
{
    bool varies_on_agent = false;

    while (variant.len > 0) {
        struct str line = str_cut(&variant, '\n');
        struct str values = line;
        struct str name = str_cut(&values, ':');

        varies_on_agent |= str_equal(name, STR("user-agent"));
        if (name.len == line.len)
            continue;
        if (str_ends_with(values, STR(",")))
            values.len--;
        do
            field_list_add(fields, name, str_cut(&values, '\r'));
        while (values.len > 0);
    }
    if (!varies_on_agent) /* Some origins refuse a request that has none. */
        field_list_add(fields, STR("User-Agent"), STR("Copse"));
}

struct inquiry *own_request(const struct access_rules *rules, struct str key, struct str variant,
                            const struct ip *origin)
{
    struct request_head head = {0};
    struct failure ignored;

    if (variant_is_personal(variant))
        return NULL;
    (void)request_head_begin(&head, STR("GET"), STR("HTTP/1.1"), &ignored);
    buf_add_str(&head.target, key);
    add_fields(&head.fields, variant);

    struct inquiry *inquiry = inquiry_create(&head, origin, rules);

    inquiry->validates = true;
    if (inquiry_parse_target(inquiry, buf_str(&inquiry->head.target), &ignored) &&
        inquiry->treatment.keying == KEYING_PLAIN && !inquiry->bypasses_cache)
        return inquiry;
    inquiry_release(inquiry);
    return NULL;
}
