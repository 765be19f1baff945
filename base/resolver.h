/* base/resolver.h - host names to addresses through c-ares, with a cache that obeys TTLs.
 * One for each loop; only that loop's thread may call. */
#pragma once

#include <uv.h>

#include "base/address.h"
#include "base/error.h"
#include "base/list.h"

#define RESOLVER_MAX_ADDRESSES 8
#define RESOLVER_MAX_CACHED 4096  /* Names; the least recently used gives way. */
#define RESOLVER_MAX_QUERIES 1024 /* Names being asked for at once; one more fails. */

struct resolver; /* Owned by its opener. */

struct resolver_settings {
    const struct endpoint *servers; /* Copied. With none, those of /etc/resolv.conf. */
    size_t server_count;
    int64_t timeout_ms; /* For the first of two tries; the second gets twice that. 0: a second. */
};

/* If the name has addresses of both families, so has this. */
struct resolution {
    struct ip addresses[RESOLVER_MAX_ADDRESSES];
    size_t count;
    const char *failure; /* When count is 0, why, such as "no such host". Static. */
    bool timed_out;
};

/* One caller's wait for a name. It lives inside the caller, who sets `done`. */
struct name_lookup {
    void (*done)(struct name_lookup *lookup, const struct resolution *result);
    struct list link; /* The resolver's own. */
};

/* On failure returns NULL and says why. */
struct resolver *resolver_open(uv_loop_t *loop, const struct resolver_settings *settings,
                               struct error *err);
/* Every lookup has ended or been cancelled. Not from a `done`. */
void resolver_close(struct resolver *resolver);

/* Returns true with *result filled when the answer is at hand: a literal, the hosts file, the
 * cache. Otherwise lookup->done is called later, never inside this call. Lookups of one name share
 * a query. No search domain is added. */
bool resolver_find(struct resolver *resolver, struct str host, struct resolution *result,
                   struct name_lookup *lookup);
/* For a lookup that is still waiting. May be called from any `done`. */
void resolver_cancel(struct name_lookup *lookup);
