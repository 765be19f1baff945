/* peering/vitals.h - how a node is doing, as it tells its peers. Only shown, never decided by.
 * Pure; any thread may call. */
#pragma once

#include "base/buf.h"

/* The values are part of the protocol. */
enum service_state {
    SERVICE_NORMAL = 0,
    SERVICE_OFFLINE = 1,
    SERVICE_DRAINING = 2,
};

struct tier_fill {
    uint64_t bytes;
    uint64_t limit; /* 0 if the node has no such tier. */
};

struct vitals {
    enum service_state state;
    uint32_t uptime_s;
    uint32_t connections;
    float requests_per_s;
    uint64_t requests; /* Since it started, like the next. */
    uint64_t hits;
    struct tier_fill memory;
    struct tier_fill disk;
};

void vitals_encode(const struct vitals *vitals, struct buf *out);
/* Ignores what follows the fields that it knows. If they are malformed, changes nothing. */
bool vitals_decode(struct str bytes, struct vitals *vitals);
