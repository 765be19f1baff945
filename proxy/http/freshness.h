/* proxy/http/freshness.h - how long a stored response may be used (RFC 9111, 4.2; RFC 5861; RFC
 * 8246). Pure: it is handed the time, by the wall clock. */
#pragma once

#include "proxy/http/directives.h"

struct freshness {
    int64_t born_ms; /* When its age was 0. */
    uint32_t lifetime_s;
    uint32_t while_revalidating_s; /* How long it may be used stale for that, */
    uint32_t if_error_s;           /* if the origin answers with an error, */
    uint32_t if_unreachable_s;     /* and if it does not answer. */
    bool never_stale;
    bool always_validate;
    bool insists; /* On validation once it is stale, even under a lease. */
    bool immutable;
    bool ignores_reload; /* While it is fresh, no client can ask for a newer one. */
    bool invited;        /* The origin itself said that it may be stored. */
    bool for_authorized; /* It may answer a request that carries Authorization. */
};

/* When a response was asked for, and when its head came. */
struct round_trip {
    int64_t sent_ms;
    int64_t received_ms;
};

/* Whether the response says for how long it is fresh. */
bool freshness_is_explicit(struct fields response, const struct directives *directives);
/* RFC 9110, 15.1. */
bool status_allows_heuristics(unsigned status);
struct freshness freshness_of(unsigned status, struct fields response,
                              const struct directives *directives, struct round_trip trip);

int64_t freshness_age_ms(const struct freshness *freshness, int64_t now_ms);
/* Negative once it is stale. */
int64_t freshness_left_ms(const struct freshness *freshness, int64_t now_ms);
/* For how long it has been stale, rounded up; 0 while it is fresh. */
int64_t freshness_stale_s(const struct freshness *freshness, int64_t now_ms);

/* Whether the request's own directives ask for something newer. */
bool freshness_too_old_for(const struct freshness *freshness, const struct directives *request,
                           int64_t now_ms);

enum reuse {
    REUSE_FRESH,
    REUSE_STALE,        /* The client said that it does not mind. */
    REUSE_AND_VALIDATE, /* Stale, but it may be used while it is validated in the background. */
    VALIDATE_STALE,
    VALIDATE_REQUESTED, /* Fresh, but not enough so for this client. */
};

enum reuse freshness_judge(const struct freshness *freshness, const struct directives *request,
                           int64_t now_ms);

static inline bool reuse_is_allowed(enum reuse verdict)
{
    return verdict != VALIDATE_STALE && verdict != VALIDATE_REQUESTED;
}

/* Whether the response may stand in for the one that the origin failed to give. `status` is what
 * the origin answered, or 0 if it did not. */
bool freshness_covers_failure(const struct freshness *freshness, const struct directives *request,
                              unsigned status, int64_t now_ms);
