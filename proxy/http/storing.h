/* proxy/http/storing.h - what a shared cache may store, and with which fields (RFC 9111, 3).
 * Pure. */
#pragma once

#include "proxy/http/freshness.h"

enum storability {
    STORABLE,
    /* These say nothing of what other requests for the URL will get. */
    UNSTORABLE_REQUEST, /* It said no-store, or was authorised. */
    UNSTORABLE_STATUS,
    /* These do. */
    UNSTORABLE_FORBIDDEN, /* no-store, private, or "Vary: *". */
    UNSTORABLE_PERSONAL,  /* Cookies passed, and the origin did not say that it may be shared. */
    UNSTORABLE_USELESS,   /* It could never be used, nor validated. */
    UNSTORABLE_UNFRAMED,  /* It ends with its connection, which only its receiver can tell. */
    /* These come of rules. */
    UNSTORABLE_UNVERIFIABLE, /* A content coding hides the bytes that the digest is of. */
    UNSTORABLE_JUST_CHANGED, /* Its validator might not show the next change. */
};

struct storing_case {
    struct fields request;
    const struct directives *request_directives;
    unsigned status;
    struct fields response;
    const struct directives *response_directives;
    const struct freshness *freshness;
};

/* For a response to GET. */
enum storability storability_of(const struct storing_case *facts);
/* Whether a stored response may answer a request, as far as its credentials and cookies go. */
bool storing_suits_user(struct fields request, struct fields stored,
                        const struct freshness *freshness);

/* Appends the fields of a response that may be shown to other clients. */
void storing_select_fields(struct fields response, const struct directives *directives,
                           struct field_list *stored);
/* Appends the stored fields as a 304, or a 200 to HEAD, updates them (RFC 9111, 3.2). */
void storing_update_fields(struct fields stored, struct fields update, struct field_list *merged);
