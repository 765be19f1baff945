#include "proxy/publish/leases.h"

#include "base/clock.h"
#include "peering/group.h"
#include "proxy/purge/bans.h"

bool origin_announces(const struct publish_settings *settings, struct str key)
{
    const struct origin_list *origins = &settings->origins;

    if (origins->count == 0)
        return false;

    struct str host = purge_host_of(key);

    for (size_t i = 0; i < origins->count; i++) {
        struct str listed = buf_str(&origins->items[i].text);

        if (origins->items[i].is_prefix ? str_starts_with(key, listed) : str_equal(host, listed))
            return true;
    }
    return false;
}

/* A node alone is told of each change itself, for as long as it runs. */
static struct lease_terms terms_at(const struct commons *commons, int64_t now_ms)
{
    const struct publish_settings *settings = &commons->settings->publish;
    struct lease_terms terms = {commons->started_ms, INT64_MAX, settings->max_age_ms};

    if (commons->group != NULL) {
        struct hearing hearing = group_hearing(commons->group);
        int64_t to_wall_ms = now_ms - clock_steady_ms();

        terms.since_ms = MAX(terms.since_ms, hearing.since_ms + to_wall_ms);
        terms.until_ms = hearing.has_begun ? hearing.until_ms + to_wall_ms + settings->lease_ms : 0;
    }
    /* Last, so as to see every loss that was noticed before the renewal. */
    terms.since_ms = MAX(terms.since_ms, bans_complete_since(commons->rules.bans));
    return terms;
}

struct lease_report leases_describe(const struct commons *commons, struct str key,
                                    const struct stored *stored, int64_t now_ms)
{
    struct stored newcomer = {.status = 200, .fetched_ms = now_ms};

    if (!origin_announces(&commons->settings->publish, key))
        return (struct lease_report){.state = LEASE_NOT_LISTED};
    if (stored == NULL)
        stored = &newcomer;

    struct lease_terms terms = terms_at(commons, now_ms);
    struct lease_report report = {
        .state =
            lease_state_of(&terms, stored->status, &stored->freshness, stored->fetched_ms, now_ms),
    };

    if (report.state == LEASE_HELD)
        report.left_ms = MIN(terms.until_ms, stored->fetched_ms + terms.longest_ms) - now_ms;
    return report;
}

enum reuse leases_judge(const struct commons *commons, const struct entry *entry,
                        const struct directives *request, int64_t now_ms)
{
    struct stored stored = stored_of(entry);
    enum reuse verdict = freshness_judge(&stored.freshness, request, now_ms);

    if (verdict == REUSE_FRESH || freshness_too_old_for(&stored.freshness, request, now_ms))
        return verdict;
    return leases_describe(commons, entry_label(entry).key, &stored, now_ms).state == LEASE_HELD
               ? REUSE_FRESH
               : verdict;
}

bool leases_hold(const struct commons *commons)
{
    int64_t now_ms = clock_wall_ms();

    return now_ms < terms_at(commons, now_ms).until_ms;
}
