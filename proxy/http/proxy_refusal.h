/* proxy/http/proxy_refusal.h - the answers of an upstream proxy that are not for our client. Pure.
 * `proxy` is what to call it. */
#pragma once

#include "proxy/http/failure.h"
#include "proxy/http/fields.h"

struct proxy_answer {
    struct str proxy;
    bool was_given_login;
    unsigned status;
    struct fields fields;
};

/* Whether a response may be taken as the origin's. */
bool proxy_answer_is_usable(const struct proxy_answer *answer, struct failure *failure);
/* Whether the answer to a CONNECT opens the tunnel. */
bool proxy_answer_opens_tunnel(const struct proxy_answer *answer, struct str destination,
                               struct failure *failure);
