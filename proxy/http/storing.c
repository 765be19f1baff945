#include "proxy/http/storing.h"

#include "proxy/http/conditions.h"
#include "proxy/http/vary.h"

/* A hit gets its own Age and length, and has no trailer. */
#define NEVER_STORED                                                                        \
    (FIELD_BIT(FIELD_SET_COOKIE) | FIELD_BIT(FIELD_AGE) | FIELD_BIT(FIELD_CONTENT_LENGTH) | \
     FIELD_BIT(FIELD_TRAILER))

/* These describe the stored bytes, which an update does not change. */
#define NEVER_UPDATED                                                      \
    (FIELD_BIT(FIELD_CONTENT_LENGTH) | FIELD_BIT(FIELD_CONTENT_ENCODING) | \
     FIELD_BIT(FIELD_CONTENT_RANGE) | FIELD_BIT(FIELD_CONTENT_MD5) |       \
     FIELD_BIT(FIELD_CONTENT_DIGEST) | FIELD_BIT(FIELD_ETAG))

/* These answer a part of the request that is not in the key, or concern one client alone
 * (RFC 6585). */
static bool status_is_for_one_request(unsigned status)
{
    return status < 200 || status == 206 || status == 304 || status == 407 || status == 408 ||
           status == 411 || status == 412 || status == 413 || status == 416 || status == 417 ||
           status == 428 || status == 429 || status == 431 || status == 511;
}

static bool status_is_understood(unsigned status)
{
    return (status >= 200 && status <= 205) || (status >= 300 && status <= 303) || status == 307 ||
           status == 308 || (status >= 400 && status <= 415) || status == 421 || status == 422 ||
           status == 426 || status == 451 || (status >= 500 && status <= 505);
}

static bool is_forbidden(const struct storing_case *facts)
{
    const struct directives *response = facts->response_directives;

    if (response->is_private || vary_is_on_everything(facts->response))
        return true;
    /* RFC 9111, 5.2.2.3: no-store beside must-understand is meant for caches that do not. */
    return response->must_understand ? !status_is_understood(facts->status) : response->no_store;
}

static bool has_cookies_beyond_vary(struct fields request, struct fields response)
{
    return fields_have(request, FIELD_COOKIE) &&
           !fields_have_member(response, FIELD_VARY, STR("Cookie"));
}

/* The RFC would let us guess here. A wrong guess shows one user's page to another. */
static bool may_be_personal(const struct storing_case *facts)
{
    return fields_have(facts->response, FIELD_SET_COOKIE) ||
           has_cookies_beyond_vary(facts->request, facts->response);
}

static bool could_be_used(const struct storing_case *facts)
{
    const struct freshness *freshness = facts->freshness;

    if (has_validator(facts->response))
        return true;
    return !freshness->always_validate &&
           (freshness->lifetime_s > 0 || freshness->while_revalidating_s > 0 ||
            freshness->if_error_s > 0);
}

enum storability storability_of(const struct storing_case *facts)
{
    bool invited = facts->freshness->invited;

    if (facts->request_directives->no_store ||
        (fields_have(facts->request, FIELD_AUTHORIZATION) && !facts->freshness->for_authorized))
        return UNSTORABLE_REQUEST;
    if (status_is_for_one_request(facts->status))
        return UNSTORABLE_STATUS;
    if (is_forbidden(facts))
        return UNSTORABLE_FORBIDDEN;
    if (!invited && facts->status >= 500 && !status_allows_heuristics(facts->status))
        return UNSTORABLE_STATUS;
    if (!invited && may_be_personal(facts))
        return UNSTORABLE_PERSONAL;
    if ((!invited && !status_allows_heuristics(facts->status)) || !could_be_used(facts))
        return UNSTORABLE_USELESS;
    return STORABLE;
}

/* The RFC would allow more, but what strangers are shown may not be what this user would be. */
bool storing_suits_user(struct fields request, struct fields stored,
                        const struct freshness *freshness)
{
    return (freshness->for_authorized || !fields_have(request, FIELD_AUTHORIZATION)) &&
           (freshness->invited || !has_cookies_beyond_vary(request, stored));
}

/* Without these a stored response could be used for too long, by the wrong client, or misread. */
static bool governs_reuse(enum field_id id)
{
    return id == FIELD_CACHE_CONTROL || id == FIELD_VARY || id == FIELD_EXPIRES ||
           id == FIELD_DATE || id == FIELD_CONTENT_ENCODING;
}

void storing_select_fields(struct fields response, const struct directives *directives,
                           struct field_list *stored)
{
    struct fields rest = response;
    struct field field;

    while (fields_next(&rest, &field)) {
        if (NEVER_STORED & FIELD_BIT(field.id))
            continue;
        if (!directives->withholds_fields || governs_reuse(field.id) ||
            !directives_withhold(response, field.name))
            field_list_add_copy(stored, &field);
    }
}

static bool has_field_named(struct fields fields, const struct field *wanted)
{
    struct field field;

    if (wanted->id != FIELD_OTHER)
        return fields_have(fields, wanted->id);
    while (fields_next(&fields, &field)) {
        if (str_equal_nocase(field.name, wanted->name))
            return true;
    }
    return false;
}

void storing_update_fields(struct fields stored, struct fields update, struct field_list *merged)
{
    struct field field;

    while (fields_next(&stored, &field)) {
        if ((NEVER_UPDATED & FIELD_BIT(field.id)) || !has_field_named(update, &field))
            field_list_add_copy(merged, &field);
    }
    field_list_add_all(merged, update, ~NEVER_UPDATED);
}
