#include "proxy/admin/guard.h"

#include "peering/mac.h"

/* Browsers set both fields, and a page can neither forge nor drop them. The scheme is not compared,
 * since TLS may end in front of the port. */
static bool tells_of_other_page(const struct field *field, struct str host)
{
    struct str value = field->value;

    if (str_equal_nocase(field->name, STR("Sec-Fetch-Site")))
        return !str_equal(value, STR("same-origin")) && !str_equal(value, STR("none"));
    if (!str_equal_nocase(field->name, STR("Origin")))
        return false;
    if (!str_consume(&value, STR("http://")) && !str_consume(&value, STR("https://")))
        return true;
    return !str_equal_nocase(value, host);
}

static bool is_from_other_page(struct fields request)
{
    struct str host = fields_get(request, FIELD_HOST);
    struct field field;

    while (fields_next(&request, &field)) {
        if (tells_of_other_page(&field, host))
            return true;
    }
    return false;
}

/* A page whose own name was pointed at loopback counts as the same origin, but sends that name. */
static bool needs_no_name_server(struct str authority)
{
    struct str host;
    uint16_t port;
    struct ip ip;

    return host_port_split(authority, 80, &host, &port) &&
           (ip_parse(host, &ip) || str_equal_nocase(host, STR("localhost")));
}

/* Comparing codes of the two takes the same time whatever their lengths. */
static bool bears_token(struct str token, struct str credentials)
{
    struct str scheme = str_cut(&credentials, ' ');
    struct mac expected = mac_compute(token, "admin", token);
    struct mac given = mac_compute(token, "admin", str_trim(credentials));

    return str_equal_nocase(scheme, STR("Bearer")) &&
           mac_matches(mac_str(&expected), mac_str(&given));
}

enum guard_verdict guard_judge(const struct guard *guard, struct fields request)
{
    if (is_from_other_page(request))
        return GUARD_OTHER_PAGE;
    if (guard->token.len > 0)
        return bears_token(guard->token, fields_get(request, FIELD_AUTHORIZATION))
                   ? GUARD_PASSED
                   : GUARD_WRONG_TOKEN;
    if (ip_scope(&guard->address) != SCOPE_LOOPBACK)
        return GUARD_NO_TOKEN_SET;
    return needs_no_name_server(fields_get(request, FIELD_HOST)) ? GUARD_PASSED : GUARD_OTHER_NAME;
}

const char *guard_reason(enum guard_verdict verdict)
{
    static const char *const reasons[] = {
        [GUARD_PASSED] = "",
        [GUARD_OTHER_PAGE] = "the admin port takes no such request from another web page",
        [GUARD_OTHER_NAME] = "the admin port takes this request only under an IP address or "
                             "localhost; use one, or set admin_token_file and send the token",
        [GUARD_NO_TOKEN_SET] = "the admin port is not on loopback, so this request needs a token; "
                               "set admin_token_file on the node, to a file made with "
                               "\"openssl rand -hex 32\"",
        [GUARD_WRONG_TOKEN] = "the token is missing or wrong; send the one in the node's "
                              "admin_token_file as \"Authorization: Bearer TOKEN\"",
    };

    return reasons[verdict];
}
