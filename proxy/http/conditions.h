/* proxy/http/conditions.h - validators and conditional requests (RFC 9110, 8.8 and 13). Pure. */
#pragma once

#include "proxy/http/fields.h"

/* The conditions that a cache evaluates, and those that only the origin can. */
#define CACHE_CONDITIONS (FIELD_BIT(FIELD_IF_NONE_MATCH) | FIELD_BIT(FIELD_IF_MODIFIED_SINCE))
#define ORIGIN_CONDITIONS (FIELD_BIT(FIELD_IF_MATCH) | FIELD_BIT(FIELD_IF_UNMODIFIED_SINCE))

#define RANGE_FIELDS (FIELD_BIT(FIELD_RANGE) | FIELD_BIT(FIELD_IF_RANGE))

/* The fields that a 304 repeats (RFC 9110, 15.4.5), and what tells where it came from. */
#define NOT_MODIFIED_FIELDS                                                                \
    (FIELD_BIT(FIELD_CONTENT_LOCATION) | FIELD_BIT(FIELD_DATE) | FIELD_BIT(FIELD_ETAG) |   \
     FIELD_BIT(FIELD_VARY) | FIELD_BIT(FIELD_CACHE_CONTROL) | FIELD_BIT(FIELD_EXPIRES) |   \
     FIELD_BIT(FIELD_LAST_MODIFIED) | FIELD_BIT(FIELD_SET_COOKIE) | FIELD_BIT(FIELD_AGE) | \
     FIELD_BIT(FIELD_VIA) | FIELD_BIT(FIELD_CACHE_STATUS))

bool has_validator(struct fields response);
/* Appends the conditions that ask whether a stored response still holds. */
void conditions_add_validators(struct fields stored, struct field_list *request);

/* Whether the client has the response already, and gets a 304. */
bool conditions_say_unchanged(struct fields request, unsigned status, struct fields response,
                              int64_t now_s);
/* Whether If-Range, if there is one, lets the range apply. */
bool conditions_allow_range(struct fields request, struct fields response, int64_t now_s);
/* Whether a response to HEAD has no validator that contradicts the stored one (RFC 9111, 4.3.5). */
bool validators_agree(struct fields stored, struct fields update);
/* Whether a 304 speaks of the stored response, and not of another (RFC 9111, 4.3.4). */
bool validators_confirm(struct fields stored, struct fields not_modified, int64_t now_s);
