/* proxy/http/url.h - request targets, and the key under which an object is known. Pure. */
#pragma once

#include "base/buf.h"
#include "proxy/http/failure.h"

/* Views into the text that was parsed. */
struct url {
    struct str authority; /* As written. */
    struct str host;      /* Without brackets. */
    uint16_t port;
    struct str path; /* With the query, as written. May be empty or begin with '?'. */
    bool is_https;   /* The scheme. False for the target of a CONNECT. */
};

/* Whether the text begins with http:// or https://, in any case. */
bool url_has_known_scheme(struct str text);
/* An absolute http or https URL. */
bool url_parse(struct str text, struct url *url, struct failure *failure);
/* The same as a person gives it, perhaps with a fragment, which is dropped. */
bool url_parse_typed(struct str text, struct url *url, struct failure *failure);
/* The "host:port" of a CONNECT. */
bool url_parse_authority(struct str text, struct url *url, struct failure *failure);

/* "example.org." names the same host as "example.org". */
static inline struct str host_without_final_dot(struct str host)
{
    return str_ends_with(host, STR(".")) ? str_first(host, host.len - 1) : host;
}

/* Appends the key: the URL with its scheme and host in lower case, and without a default port.
 * Path and query stay as they are, since only the origin knows which spellings are equal. */
void url_write_key(const struct url *url, struct buf *out);
bool key_is_https(struct str key);
/* What follows the "://" of a key. */
struct str key_without_scheme(struct str key);
/* Appends the key of a Location or the like, resolved against `base`. False, with nothing
 * appended, if it is malformed or of another scheme, host or port. */
bool url_write_related_key(const struct url *base, struct str reference, struct buf *out);
