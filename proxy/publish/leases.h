/* proxy/publish/leases.h - the lease under which this node keeps the copies of origins that
 * announce their changes. Any thread may call, and no call takes a lock. `now_ms` is of the wall
 * clock. To be told of announcements, see purger_listen(). */
#pragma once

#include "proxy/http/lease.h"
#include "proxy/http/stored.h"
#include "proxy/worker.h"

/* Whether publish.origins covers the key. */
bool origin_announces(const struct publish_settings *settings, struct str key);

struct lease_report {
    enum lease_state state; /* lease_state_text() has it in words. */
    int64_t left_ms;        /* While it is held: until it ends, unless it is renewed. */
};

/* Without a copy, `stored` is NULL, and the report is of one that would be fetched now. */
struct lease_report leases_describe(const struct commons *commons, struct str key,
                                    const struct stored *stored, int64_t now_ms);
/* As freshness_judge(), but a copy under lease counts as fresh. */
enum reuse leases_judge(const struct commons *commons, const struct entry *entry,
                        const struct directives *request, int64_t now_ms);
/* Whether the node can vouch for any copy at all. */
bool leases_hold(const struct commons *commons);
