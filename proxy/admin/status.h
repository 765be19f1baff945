/* proxy/admin/status.h - the parts of the answer to GET /status, which docs/status.md describes.
 * Each returns a new reference. The main thread only. */
#pragma once

#include "proxy/admin/call.h"
#include "proxy/status/monitor.h"

json_t *status_group(const struct commons *commons, const struct monitor_view *view);
json_t *status_epoch(const struct commons *commons, const struct monitor_view *view);

static inline json_t *status_count(uint64_t count)
{
    return json_integer((json_int_t)MIN(count, INT64_MAX));
}

static inline json_t *status_ratio(uint64_t part, uint64_t whole)
{
    return whole > 0 ? json_real((double)part / (double)whole) : json_null();
}

static inline json_t *status_fill(struct tier_fill fill)
{
    if (fill.limit == 0)
        return json_null();
    return json_pack("{so so}", "bytes", status_count(fill.bytes), "limit",
                     status_count(fill.limit));
}

/* `normal` is the word for a node that is neither offline nor draining. */
static inline const char *status_state_name(enum service_state state, const char *normal)
{
    if (state == SERVICE_NORMAL)
        return normal;
    return state == SERVICE_OFFLINE ? "offline" : "draining";
}

/* null unless HTTPS is inspected. */
json_t *status_authority(const struct https_settings *https);
