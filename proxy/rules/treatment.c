#include "proxy/rules/treatment.h"

#include "base/clock.h"
#include "base/hash.h"
#include "proxy/http/date.h"
#include "proxy/http/syntax.h"

#define FLAG_IGNORES_CLIENT_RELOAD 1
#define FLAG_SHARES_PRIVATE 2
#define FLAG_IS_VERIFIED 4

/* A 206 is stored as the 200 that it is a part of. */
static bool is_success(unsigned status)
{
    return status == 200;
}

bool treatment_is_plain(const struct treatment *treatment)
{
    const struct treatment plain = {0};

    return treatments_share(treatment, &plain) && treatments_age_alike(treatment, &plain);
}

static bool origin_says_nothing(struct fields response)
{
    struct directives directives = directives_of_response(response);

    return !freshness_is_explicit(response, &directives) && !directives.no_cache &&
           !fields_have_member(response, FIELD_PRAGMA, STR("no-cache"));
}

bool treatment_sets_lifetime(const struct treatment *treatment, unsigned status,
                             struct fields response)
{
    return is_success(status) &&
           (treatment->freshness == RULE_LIFETIME ||
            (treatment->freshness == RULE_DEFAULT_LIFETIME && origin_says_nothing(response)));
}

static void set_lifetime(struct freshness *freshness, uint32_t lifetime_s, int64_t fetched_ms)
{
    /* It counts from the fetch, as a CDN may have held a package for months. Age stays true. */
    int64_t age_when_fetched_s = freshness_age_ms(freshness, fetched_ms) / SECOND_MS;

    /* Such an origin let the response be shared only because it would see every request. */
    if (freshness->always_validate || freshness->lifetime_s == 0) {
        freshness->invited = false;
        freshness->for_authorized = false;
    }
    freshness->lifetime_s = (uint32_t)MIN(age_when_fetched_s + lifetime_s, MOST_SECONDS);
    freshness->always_validate = false;
}

void treatment_adjust(const struct treatment *treatment, unsigned status, struct fields response,
                      int64_t fetched_ms, struct freshness *freshness)
{
    if (treatment->freshness == RULE_ALWAYS_REVALIDATE) {
        freshness->always_validate = true;
        freshness->never_stale = true;
        freshness->insists = true;
    }
    if (!is_success(status))
        return;
    if (treatment_sets_lifetime(treatment, status, response))
        set_lifetime(freshness, treatment->lifetime_s, fetched_ms);
    freshness->ignores_reload = treatment->ignores_client_reload;
    if (treatment->shares_private) {
        freshness->invited = true;
        freshness->for_authorized = true;
    }
}

/* A second change within the same second would keep the date, and with it the ETag of servers that
 * make theirs from date and size. Every later 304 would then confirm the wrong version. */
static bool has_just_changed(const struct storing_case *facts)
{
    int64_t now_s = facts->freshness->born_ms / SECOND_MS;
    int64_t modified_s;
    int64_t date_s;

    return date_parse(fields_get(facts->response, FIELD_LAST_MODIFIED), now_s, &modified_s) &&
           date_parse(fields_get(facts->response, FIELD_DATE), now_s, &date_s) &&
           date_s <= modified_s + 1;
}

enum storability treatment_storability(const struct treatment *treatment,
                                       const struct storing_case *facts)
{
    struct storing_case treated = *facts;
    struct directives directives = *facts->response_directives;

    /* A redirect or a refusal speaks of one mirror or one signature, and the key of them all. */
    if (treatment->keying != KEYING_PLAIN && !is_success(facts->status))
        return UNSTORABLE_STATUS;
    if (treatment->is_verified && !is_success(facts->status))
        return UNSTORABLE_STATUS;
    if (treatment->is_verified && fields_have(facts->response, FIELD_CONTENT_ENCODING))
        return UNSTORABLE_UNVERIFIABLE;
    if (treatment->freshness == RULE_ALWAYS_REVALIDATE && !treatment->is_verified &&
        is_success(facts->status) && has_just_changed(facts))
        return UNSTORABLE_JUST_CHANGED;
    if (treatment->shares_private && is_success(facts->status)) {
        directives.is_private = false;
        directives.no_store = false;
    }
    treated.response_directives = &directives;
    return storability_of(&treated);
}

void treatment_write(const struct treatment *treatment, struct buf *out)
{
    wire_put_u32(out, treatment->keying);
    wire_put_u8(out, (uint8_t)treatment->freshness);
    wire_put_u32(out, treatment->lifetime_s);
    wire_put_u8(out, (treatment->ignores_client_reload ? FLAG_IGNORES_CLIENT_RELOAD : 0) |
                         (treatment->shares_private ? FLAG_SHARES_PRIVATE : 0) |
                         (treatment->is_verified ? FLAG_IS_VERIFIED : 0));
}

bool treatment_read(struct wire_reader *in, struct treatment *treatment)
{
    uint32_t keying = wire_get_u32(in);
    uint8_t freshness = wire_get_u8(in);
    uint32_t lifetime_s = wire_get_u32(in);
    uint8_t flags = wire_get_u8(in);

    if (in->failed || freshness > RULE_ALWAYS_REVALIDATE ||
        flags > (FLAG_IGNORES_CLIENT_RELOAD | FLAG_SHARES_PRIVATE | FLAG_IS_VERIFIED))
        return false;
    *treatment = (struct treatment){
        .keying = keying,
        .lifetime_s = lifetime_s,
        .freshness = (enum rule_freshness)freshness,
        .ignores_client_reload = (flags & FLAG_IGNORES_CLIENT_RELOAD) != 0,
        .shares_private = (flags & FLAG_SHARES_PRIVATE) != 0,
        .is_verified = (flags & FLAG_IS_VERIFIED) != 0,
    };
    return true;
}

uint64_t treatment_hash(const struct treatment *treatment)
{
    struct buf written = {0};

    if (treatment_is_plain(treatment))
        return 0;
    treatment_write(treatment, &written);

    uint64_t hash = hash_str(buf_str(&written));

    buf_free(&written);
    return hash | 1;
}
