/* proxy/rules/treatment.h - what a rule does to a response. It is stored with the copy, and goes
 * with it to the disk and to peers, so that a copy is judged alike everywhere, and a node can tell
 * one that was made under other rules. Zeroed, it changes nothing. Pure. */
#pragma once

#include "base/wire.h"
#include "proxy/http/storing.h"

/* The numbers are written to disk and sent to peers. */
enum rule_freshness {
    RULE_FRESHNESS_OF_ORIGIN = 0,
    RULE_LIFETIME = 1,         /* Whatever the origin says. */
    RULE_DEFAULT_LIFETIME = 2, /* If the origin says nothing. */
    RULE_ALWAYS_REVALIDATE = 3,
};

#define KEYING_PLAIN 0
#define KEYING_MERGED 1U /* A bit: the key is made from a template. */

struct treatment {
    uint32_t keying; /* Its other bits are a hash of the parameters that the key lacks. */
    uint32_t lifetime_s;
    enum rule_freshness freshness;
    bool ignores_client_reload;
    bool shares_private;
    bool is_verified; /* The body has matched the digest in its URL. */
};

/* Whether a copy made under one may be shown to those who ask under the other. */
static inline bool treatments_share(const struct treatment *one, const struct treatment *other)
{
    return one->keying == other->keying && one->shares_private == other->shares_private &&
           one->is_verified == other->is_verified;
}

/* Whether it would be fresh for as long. */
static inline bool treatments_age_alike(const struct treatment *one, const struct treatment *other)
{
    return one->freshness == other->freshness && one->lifetime_s == other->lifetime_s &&
           one->ignores_client_reload == other->ignores_client_reload;
}

bool treatment_is_plain(const struct treatment *treatment);

/* Turns the origin's `freshness` of a response, which it was asked for at `fetched_ms`, into the
 * one that holds. */
void treatment_adjust(const struct treatment *treatment, unsigned status, struct fields response,
                      int64_t fetched_ms, struct freshness *freshness);
/* Whether that takes the lifetime from the rule. */
bool treatment_sets_lifetime(const struct treatment *treatment, unsigned status,
                             struct fields response);
/* As storability_of(), with the freshness adjusted already. */
enum storability treatment_storability(const struct treatment *treatment,
                                       const struct storing_case *facts);

void treatment_write(const struct treatment *treatment, struct buf *out);
/* False if it is malformed. */
bool treatment_read(struct wire_reader *in, struct treatment *treatment);
/* Equal for equal treatments, and 0 only for the plain one. */
uint64_t treatment_hash(const struct treatment *treatment);
