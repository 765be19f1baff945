/* proxy/http/directives.h - Cache-Control, of requests and responses (RFC 9111, 5.2). Pure. */
#pragma once

#include "proxy/http/fields.h"

#define NOT_GIVEN INT64_C(-1)

struct directives {
    /* In seconds, or NOT_GIVEN. A value that is malformed counts as 0, and of two the first. */
    int64_t max_age;
    int64_t s_maxage;
    int64_t max_stale;
    int64_t min_fresh;
    int64_t stale_while_revalidate;
    int64_t stale_if_error;

    bool no_cache; /* For the whole response, like the next. */
    bool is_private;
    bool withholds_fields; /* One of those two names fields instead. */
    bool no_store;
    bool is_public;
    bool must_revalidate;
    bool proxy_revalidate;
    bool must_understand;
    bool immutable;
    bool only_if_cached;
};

struct directives directives_of_response(struct fields fields);
/* Heeds "Pragma: no-cache" if there is no Cache-Control. */
struct directives directives_of_request(struct fields fields);

/* Whether `private` or `no-cache` of a response names the field. */
bool directives_withhold(struct fields fields, struct str name);
