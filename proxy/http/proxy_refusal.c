#include "proxy/http/proxy_refusal.h"

#define LONGEST_CODE 40

/* Such as ERR_DNS_FAIL. Empty if it is not one of Squid's error pages. */
static struct str squid_error_code(struct fields fields)
{
    struct field field;

    while (fields_next(&fields, &field)) {
        if (str_equal_nocase(field.name, STR("X-Squid-Error")))
            return str_first(str_cut(&field.value, ' '), LONGEST_CODE);
    }
    return STR("");
}

static bool refuse_for_login(const struct proxy_answer *answer, struct failure *failure)
{
    return fail_with(failure, FAULT_PROXY_LOGIN, "%.*s %s (upstream.credentials_file)",
                     STR_ARG(answer->proxy),
                     answer->was_given_login ? "refuses this node's user name and password"
                                             : "wants a user name and a password from this node");
}

bool proxy_answer_is_usable(const struct proxy_answer *answer, struct failure *failure)
{
    if (answer->status == 407)
        return refuse_for_login(answer, failure);
    if (answer->status < 400 || !answer->was_given_login)
        return true;

    /* Squid's error pages quote the request, with our login in it. */
    struct str code = squid_error_code(answer->fields);

    return code.len == 0 ||
           fail_with(failure, answer->status == 403 ? FAULT_DENIED : FAULT_PROXY_REFUSAL,
                     "%.*s answered %u (%.*s)", STR_ARG(answer->proxy), answer->status,
                     STR_ARG(code));
}

bool proxy_answer_opens_tunnel(const struct proxy_answer *answer, struct str destination,
                               struct failure *failure)
{
    if (answer->status == 407)
        return refuse_for_login(answer, failure);
    return answer->status / 100 == 2 ||
           fail_with(failure, answer->status == 508 ? FAULT_LOOP : FAULT_PROXY_REFUSAL,
                     "%.*s answered %u, and opened no tunnel to %.*s", STR_ARG(answer->proxy),
                     answer->status, STR_ARG(destination));
}
