/* proxy/passage.h - whether a request goes straight to its origin, through the upstream proxy, or
 * nowhere. Pure. */
#pragma once

#include "proxy/access.h"

/* Borrows all that it points at. */
struct journey {
    const struct access_rules *rules;
    const struct ip *client;
    const struct url *url;
};

struct passage {
    bool by_proxy;
    struct ip origin; /* If so, the address to which later hits are held. */
};

/* Whether the host's addresses are needed to choose. */
bool passage_needs_addresses(const struct journey *journey);
/* `addresses` are the host's, and may be none. For a direct passage it leaves those to connect to.
 * False if there is no passage. */
bool passage_choose(const struct journey *journey, struct resolution *addresses,
                    struct passage *passage, struct failure *failure);
