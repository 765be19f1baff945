/* proxy/fetch/way.h - finds the addresses to connect to for a server: its own, or those of the
 * upstream proxy. It lives inside its owner, and starts zeroed. The resolver's thread only. */
#pragma once

#include "proxy/passage.h"

struct way {
    /* Once it is done. */
    struct resolution addresses; /* If there are none, */
    struct failure failure;      /* this says why. */
    uint16_t port;
    struct passage passage;

    /* The rest is its own. */
    struct resolver *resolver;
    struct name_lookup lookup;
    bool is_resolving;
    struct journey journey;
    struct url url;
    struct proxy_address proxy; /* A copy, since a reload may replace the setting. */
    void (*done)(struct way *way);
};

/* Borrows what the journey points at until `done`, which may be called inside this call. A journey
 * without rules is a call to a peer: it is direct and unchecked, and only the text of its
 * authority is borrowed. */
void way_find(struct way *way, struct resolver *resolver, const struct journey *journey,
              void (*done)(struct way *way));
/* Stops waiting for a name server. The way may still lead on through the proxy. */
void way_time_out(struct way *way);
/* `done` is not called afterwards. Harmless on one that is zeroed or done. */
void way_cancel(struct way *way);
void way_close(struct way *way);

/* NULL unless it leads through the proxy. */
const struct proxy_address *way_proxy(const struct way *way);
/* What to call the server at its end, in messages. */
struct str way_title(const struct way *way);
