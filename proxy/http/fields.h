/* proxy/http/fields.h - the fields of a message, in order and as they were spelled. Pure. */
#pragma once

#include "base/buf.h"

/* The fields that we act on, or that nearly every response has. At most 63. */
#define KNOWN_FIELDS(X)                                       \
    X(ACCEPT, "Accept")                                       \
    X(ACCEPT_RANGES, "Accept-Ranges")                         \
    X(AGE, "Age")                                             \
    X(AUTHORIZATION, "Authorization")                         \
    X(CACHE_CONTROL, "Cache-Control")                         \
    X(CACHE_STATUS, "Cache-Status")                           \
    X(CONNECTION, "Connection")                               \
    X(CONTENT_DIGEST, "Content-Digest")                       \
    X(CONTENT_ENCODING, "Content-Encoding")                   \
    X(CONTENT_LENGTH, "Content-Length")                       \
    X(CONTENT_LOCATION, "Content-Location")                   \
    X(CONTENT_MD5, "Content-MD5")                             \
    X(CONTENT_RANGE, "Content-Range")                         \
    X(CONTENT_TYPE, "Content-Type")                           \
    X(COOKIE, "Cookie")                                       \
    X(COPSE_FORWARD, "Copse-Forward")                         \
    X(COPSE_PEER, "Copse-Peer")                               \
    X(COPSE_STATUS, "Copse-Status")                           \
    X(COPSE_VIA, "Copse-Via")                                 \
    X(DATE, "Date")                                           \
    X(ETAG, "ETag")                                           \
    X(EXPECT, "Expect")                                       \
    X(EXPIRES, "Expires")                                     \
    X(HOST, "Host")                                           \
    X(IF_MATCH, "If-Match")                                   \
    X(IF_MODIFIED_SINCE, "If-Modified-Since")                 \
    X(IF_NONE_MATCH, "If-None-Match")                         \
    X(IF_RANGE, "If-Range")                                   \
    X(IF_UNMODIFIED_SINCE, "If-Unmodified-Since")             \
    X(KEEP_ALIVE, "Keep-Alive")                               \
    X(LAST_MODIFIED, "Last-Modified")                         \
    X(LOCATION, "Location")                                   \
    X(MAX_FORWARDS, "Max-Forwards")                           \
    X(PRAGMA, "Pragma")                                       \
    X(PROXY_AUTHENTICATE, "Proxy-Authenticate")               \
    X(PROXY_AUTHENTICATION_INFO, "Proxy-Authentication-Info") \
    X(PROXY_AUTHORIZATION, "Proxy-Authorization")             \
    X(PROXY_CONNECTION, "Proxy-Connection")                   \
    X(RANGE, "Range")                                         \
    X(SERVER, "Server")                                       \
    X(SET_COOKIE, "Set-Cookie")                               \
    X(TE, "TE")                                               \
    X(TRAILER, "Trailer")                                     \
    X(TRANSFER_ENCODING, "Transfer-Encoding")                 \
    X(UPGRADE, "Upgrade")                                     \
    X(VARY, "Vary")                                           \
    X(VIA, "Via")

enum field_id {
    FIELD_OTHER,
#define X(id, name) FIELD_##id,
    KNOWN_FIELDS(X)
#undef X
};

/* Sets of fields are bit masks. */
#define FIELD_BIT(id) (UINT64_C(1) << (id))
#define ALL_FIELDS UINT64_MAX

/* Both views are followed by a NUL. */
struct field {
    enum field_id id;
    struct str name;
    struct str value;
};

/* A view of someone else's fields. Zeroed, it has none. */
struct fields {
    /* For each field: its id in a byte, the name, NUL, the value, NUL. A name that is spelled as
     * above is left out, which makes a stored head a quarter smaller. */
    struct str packed;
    uint64_t present;
};

/* Owns its fields. Zeroed, it has none. */
struct field_list {
    struct buf packed;
    uint64_t present;
    size_t count;
};

enum field_id field_id_of(struct str name);

void field_list_free(struct field_list *list);
/* Keeps the memory. */
void field_list_clear(struct field_list *list);
/* The caller has checked the name and the value. */
void field_list_add(struct field_list *list, struct str name, struct str value);
void field_list_add_known(struct field_list *list, enum field_id id, struct str value);
void field_list_add_number(struct field_list *list, enum field_id id, uint64_t value);
void field_list_add_copy(struct field_list *list, const struct field *field);
/* Copies those of `fields` that are in the set `wanted`. */
void field_list_add_all(struct field_list *list, struct fields fields, uint64_t wanted);
/* Builds a value in place: append it to the buffer that the first returns, then call the second. */
struct buf *field_list_begin(struct field_list *list, enum field_id id);
void field_list_end(struct field_list *list);

/* Valid until the list next changes. */
static inline struct fields fields_of(const struct field_list *list)
{
    return (struct fields){buf_str(&list->packed), list->present};
}

static inline bool fields_have(struct fields fields, enum field_id id)
{
    return (fields.present & FIELD_BIT(id)) != 0;
}

/* Both take the next field off *rest, and return false at the end. */
bool fields_next(struct fields *rest, struct field *field);
bool fields_next_of(struct fields *rest, enum field_id id, struct str *value);
/* The first line's value; empty if there is none. */
struct str fields_get(struct fields fields, enum field_id id);
size_t fields_count_of(struct fields fields, enum field_id id);
/* Appends a "Name: value" line, with its CRLF, for each field in the set `wanted`. */
void fields_write(struct fields fields, uint64_t wanted, struct buf *out);
/* How much that appends for all of them. */
size_t fields_written_size(struct fields fields);

/* A walk over the members of a list field, through all its lines. */
struct members {
    struct fields rest;
    enum field_id id;
    struct str line;
};

static inline struct members members_of(struct fields fields, enum field_id id)
{
    return (struct members){.rest = fields, .id = id};
}

bool members_next(struct members *members, struct str *member);
/* Whatever the case. */
bool fields_have_member(struct fields fields, enum field_id id, struct str wanted);

/* Whether a field of `fields` concerns only the connection that it came on (RFC 9110, 7.6.1). */
bool field_is_hop_by_hop(const struct field *field, struct fields fields);
/* As field_list_add_all(), but without those. */
void field_list_add_end_to_end(struct field_list *list, struct fields fields, uint64_t wanted);
