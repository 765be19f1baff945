/* proxy/reply/reply.h - a response as it will go to a client. It lives inside its owner, on one
 * thread. Zeroed, it is empty. */
#pragma once

#include "proxy/http/failure.h"
#include "proxy/http/fields.h"
#include "proxy/reply/content.h"

struct reply {
    unsigned status;
    struct fields borrowed; /* Must last as long as the reply. */
    uint64_t borrowed_set;  /* Which of them to send. */
    struct field_list added;
    uint64_t length; /* To announce, also where no content follows. May be LENGTH_UNKNOWN. */
    struct content content;
};

/* Leaves it empty. */
void reply_free(struct reply *reply);

/* A response of our own. */
void reply_with_text(struct reply *reply, unsigned status, const char *type, struct str text,
                     int64_t now_ms);
/* A plain-text page that says what went wrong at the node of that name. */
void reply_with_failure(struct reply *reply, const struct failure *failure, struct str name,
                        int64_t now_ms);

/* The value of its first such field; empty if it has none. */
struct str reply_field(const struct reply *reply, enum field_id id);
/* Neither appends the framing or the blank line. The second begins with the status line. */
void reply_write_fields(const struct reply *reply, struct buf *out);
void reply_write_head(const struct reply *reply, struct buf *out);

/* Appends a node's name as it stands in Cache-Status and Proxy-Status (RFC 8941). */
void write_member_name(struct str name, struct buf *out);
