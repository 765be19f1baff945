#include "proxy/http/lease.h"

/* An origin announces what it edits, but not that it has recovered from an error, or that a
 * temporary redirection has ended. */
static bool status_lasts(unsigned status)
{
    return status < 400 && status_allows_heuristics(status);
}

enum lease_state lease_state_of(const struct lease_terms *terms, unsigned status,
                                const struct freshness *freshness, int64_t fetched_ms,
                                int64_t now_ms)
{
    if (!status_lasts(status))
        return LEASE_WRONG_STATUS;
    if (freshness->insists)
        return LEASE_FORBIDDEN;
    if (now_ms - fetched_ms >= terms->longest_ms)
        return LEASE_TOO_OLD;
    if (now_ms >= terms->until_ms)
        return LEASE_LAPSED;
    return fetched_ms > terms->since_ms ? LEASE_HELD : LEASE_UNHEARD;
}

const char *lease_state_text(enum lease_state state)
{
    static const char *const texts[] = {
        [LEASE_HELD] = "it stays valid until a change is announced",
        [LEASE_NOT_LISTED] = "its origin is not in publish.origins",
        [LEASE_WRONG_STATUS] = "errors and temporary answers get no lease",
        [LEASE_FORBIDDEN] = "its Cache-Control insists on validation",
        [LEASE_TOO_OLD] = "its origin was last asked more than publish.max_age ago",
        [LEASE_LAPSED] = "the lease has lapsed, as the node has not heard from Redis",
        [LEASE_UNHEARD] = "the node may have missed an announcement since the copy was fetched",
    };

    return texts[state];
}
