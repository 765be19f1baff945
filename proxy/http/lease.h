/* proxy/http/lease.h - when a response of an origin that announces its changes may be used beyond
 * its lifetime. Pure: it is handed the time, by the wall clock. */
#pragma once

#include "proxy/http/freshness.h"

/* What a node can vouch for. */
struct lease_terms {
    int64_t since_ms;   /* It has heard every change that was announced after this. */
    int64_t until_ms;   /* The lease ends then, unless it is renewed. */
    int64_t longest_ms; /* For which a copy may go without word from its origin. */
};

enum lease_state {
    LEASE_HELD,
    LEASE_NOT_LISTED, /* Its origin is not known to announce changes. */
    LEASE_WRONG_STATUS,
    LEASE_FORBIDDEN,
    LEASE_TOO_OLD,
    LEASE_LAPSED,
    LEASE_UNHEARD, /* It is from before `since_ms`. */
};

/* Of a response that the origin was last asked for at `fetched_ms`. Never LEASE_NOT_LISTED. */
enum lease_state lease_state_of(const struct lease_terms *terms, unsigned status,
                                const struct freshness *freshness, int64_t fetched_ms,
                                int64_t now_ms);
/* A clause for people, in lower case. */
const char *lease_state_text(enum lease_state state);
