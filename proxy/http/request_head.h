/* proxy/http/request_head.h - a request without its body, and the checks that it must pass. Pure.
 */
#pragma once

#include "proxy/http/failure.h"
#include "proxy/http/framing.h"

enum method {
    METHOD_OTHER,
    METHOD_GET,
    METHOD_HEAD,
    METHOD_POST,
    METHOD_PUT,
    METHOD_DELETE,
    METHOD_OPTIONS,
    METHOD_TRACE,
    METHOD_CONNECT,
};

/* Owns its text. Zeroed, it is empty. */
struct request_head {
    enum method method;
    struct buf method_name;
    struct buf target;
    unsigned minor_version;
    struct field_list fields;
    struct framing framing;
};

void request_head_free(struct request_head *head);
/* Build a head with these three, in order. Each returns false if the request must be refused. */
bool request_head_begin(struct request_head *head, struct str method, struct str version,
                        struct failure *failure);
bool request_head_add_field(struct request_head *head, struct str name, struct str value,
                            size_t max_fields, struct failure *failure);
/* The caller has put the target in place. */
bool request_head_finish(struct request_head *head, struct failure *failure);

bool request_has_body(const struct request_head *head);
bool request_expects_continue(const struct request_head *head);

/* RFC 9110, 9.2. An unknown method is neither. */
bool method_is_safe(enum method method);
bool method_is_idempotent(enum method method);
