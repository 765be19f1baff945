/* proxy/admin/guard.h - who may use a guarded route of the admin port. Pure. */
#pragma once

#include "base/address.h"
#include "proxy/http/fields.h"

struct guard {
    struct ip address; /* On which the port listens. */
    struct str token;  /* Empty if there is none. */
};

enum guard_verdict {
    GUARD_PASSED,
    GUARD_OTHER_PAGE,   /* A browser sent it for a page that is not the port's own. */
    GUARD_OTHER_NAME,   /* Under a name that anybody's name server could have pointed here. */
    GUARD_NO_TOKEN_SET, /* The port is not on loopback, and has no token to ask for. */
    GUARD_WRONG_TOKEN,  /* Or none. */
};

enum guard_verdict guard_judge(const struct guard *guard, struct fields request);
/* The cause and the remedy of a refusal. */
const char *guard_reason(enum guard_verdict verdict);
