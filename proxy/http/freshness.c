#include "proxy/http/freshness.h"

#include "base/clock.h"
#include "proxy/http/date.h"
#include "proxy/http/syntax.h"

#define DAY_S (DAY_MS / SECOND_MS)
/* Without word from the origin: a tenth of the time since the last change, up to a day. */
#define HEURISTIC_DIVISOR 10
#define LONGEST_HEURISTIC_S DAY_S
/* For a response that neither forbids nor limits stale use. */
#define STALE_IF_UNREACHABLE_S (7 * DAY_S)

bool freshness_is_explicit(struct fields response, const struct directives *directives)
{
    return directives->s_maxage != NOT_GIVEN || directives->max_age != NOT_GIVEN ||
           fields_have(response, FIELD_EXPIRES);
}

bool status_allows_heuristics(unsigned status)
{
    static const unsigned statuses[] = {200, 203, 204, 206, 300, 301, 308, 404, 405, 410, 414, 501};

    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        if (status == statuses[i])
            return true;
    }
    return false;
}

static int64_t lifetime_s(unsigned status, struct fields response,
                          const struct directives *directives, int64_t date_s)
{
    int64_t when_s;

    if (directives->s_maxage != NOT_GIVEN)
        return directives->s_maxage;
    if (directives->max_age != NOT_GIVEN)
        return directives->max_age;
    if (fields_have(response, FIELD_EXPIRES)) {
        bool valid = fields_count_of(response, FIELD_EXPIRES) == 1 &&
                     date_parse(fields_get(response, FIELD_EXPIRES), date_s, &when_s);

        return valid ? when_s - date_s : 0;
    }
    /* An origin that knows only HTTP/1.0 has no other way to ask us not to guess. */
    if (!fields_have(response, FIELD_CACHE_CONTROL) &&
        fields_have_member(response, FIELD_PRAGMA, STR("no-cache")))
        return 0;
    if ((status_allows_heuristics(status) || directives->is_public) &&
        date_parse(fields_get(response, FIELD_LAST_MODIFIED), date_s, &when_s))
        return MIN((date_s - when_s) / HEURISTIC_DIVISOR, LONGEST_HEURISTIC_S);
    return 0;
}

/* RFC 9111, 5.1: the first member counts, and a malformed one is ignored. One that begins as a
 * number is taken at that, since using a response for too long is the worse mistake. */
static int64_t stated_age_s(struct fields response)
{
    struct members members = members_of(response, FIELD_AGE);
    struct str first;
    size_t digits = 0;
    int64_t age_s;

    if (!members_next(&members, &first))
        return 0;
    while (digits < first.len && ascii_is_digit(first.ptr[digits]))
        digits++;
    return parse_seconds(str_first(first, digits), &age_s) ? age_s : 0;
}

static uint32_t clamp_seconds(int64_t seconds)
{
    return (uint32_t)MAX(0, MIN(seconds, MOST_SECONDS));
}

struct freshness freshness_of(unsigned status, struct fields response,
                              const struct directives *directives, struct round_trip trip)
{
    int64_t received_s = trip.received_ms / SECOND_MS;
    int64_t date_s;

    if (!date_parse(fields_get(response, FIELD_DATE), received_s, &date_s))
        date_s = received_s;

    /* RFC 9111, 4.2.3. Date is rounded down, so only the end of its second proves any age. */
    int64_t born_by_date_ms = (date_s + 1) * SECOND_MS;
    int64_t born_by_age_ms =
        MIN(trip.sent_ms, trip.received_ms) - stated_age_s(response) * SECOND_MS;

    return (struct freshness){
        .born_ms = MIN(born_by_date_ms, born_by_age_ms),
        .lifetime_s = clamp_seconds(lifetime_s(status, response, directives, date_s)),
        .while_revalidating_s = clamp_seconds(directives->stale_while_revalidate),
        .if_error_s = clamp_seconds(directives->stale_if_error),
        .if_unreachable_s =
            clamp_seconds(directives->stale_if_error != NOT_GIVEN ? directives->stale_if_error
                                                                  : STALE_IF_UNREACHABLE_S),
        .never_stale = directives->must_revalidate || directives->proxy_revalidate ||
                       directives->s_maxage != NOT_GIVEN || directives->no_cache,
        .always_validate = directives->no_cache,
        .insists = directives->must_revalidate || directives->proxy_revalidate ||
                   directives->s_maxage == 0 || directives->no_cache,
        .immutable = directives->immutable,
        .invited = freshness_is_explicit(response, directives) || directives->is_public,
        .for_authorized = directives->is_public || directives->must_revalidate ||
                          directives->s_maxage != NOT_GIVEN,
    };
}

int64_t freshness_age_ms(const struct freshness *freshness, int64_t now_ms)
{
    return MAX(now_ms - freshness->born_ms, 0);
}

int64_t freshness_left_ms(const struct freshness *freshness, int64_t now_ms)
{
    /* A response is stale from the moment that its age equals its lifetime. */
    return freshness->lifetime_s * SECOND_MS - freshness_age_ms(freshness, now_ms) - 1;
}

int64_t freshness_stale_s(const struct freshness *freshness, int64_t now_ms)
{
    return MAX(SECOND_MS - 1 - freshness_left_ms(freshness, now_ms), 0) / SECOND_MS;
}

static bool is_within(int64_t left_ms, int64_t stale_s)
{
    return stale_s > 0 && -left_ms <= stale_s * SECOND_MS;
}

bool freshness_too_old_for(const struct freshness *freshness, const struct directives *request,
                           int64_t now_ms)
{
    int64_t left_ms = freshness_left_ms(freshness, now_ms);
    bool unchanging = freshness->immutable && left_ms >= 0;

    if (freshness->ignores_reload && left_ms >= 0)
        return false;
    if (request->no_cache)
        return true;
    if (request->max_age != NOT_GIVEN && !unchanging &&
        freshness_age_ms(freshness, now_ms) >= request->max_age * SECOND_MS)
        return true;
    return request->min_fresh != NOT_GIVEN && left_ms < request->min_fresh * SECOND_MS;
}

enum reuse freshness_judge(const struct freshness *freshness, const struct directives *request,
                           int64_t now_ms)
{
    int64_t left_ms = freshness_left_ms(freshness, now_ms);
    bool fresh = left_ms >= 0 && !freshness->always_validate;

    if (freshness_too_old_for(freshness, request, now_ms))
        return fresh ? VALIDATE_REQUESTED : VALIDATE_STALE;
    if (fresh)
        return REUSE_FRESH;
    if (freshness->never_stale)
        return VALIDATE_STALE;
    if (request->max_stale != NOT_GIVEN)
        return is_within(left_ms, request->max_stale) ? REUSE_STALE : VALIDATE_STALE;
    /* RFC 9111, 5.2.1.1: max-age without max-stale asks for a fresh response. */
    if (request->max_age == NOT_GIVEN && is_within(left_ms, freshness->while_revalidating_s))
        return REUSE_AND_VALIDATE;
    return VALIDATE_STALE;
}

bool freshness_covers_failure(const struct freshness *freshness, const struct directives *request,
                              unsigned status, int64_t now_ms)
{
    int64_t left_ms = freshness_left_ms(freshness, now_ms);

    if (status != 0 && status != 500 && status != 502 && status != 503 && status != 504)
        return false;
    if (freshness->always_validate || (freshness->never_stale && left_ms < 0) || request->no_cache)
        return false;
    if (request->stale_if_error != NOT_GIVEN)
        return is_within(left_ms, request->stale_if_error);
    if (freshness_too_old_for(freshness, request, now_ms))
        return false;
    return is_within(left_ms, status != 0 ? freshness->if_error_s : freshness->if_unreachable_s);
}
