/* proxy/http/forwarding.h - what an intermediary changes in passing (RFC 9110, 7.6). Pure.
 * `name` is this node's. */
#pragma once

#include "proxy/http/request_head.h"
#include "proxy/http/url.h"

/* Whether Via shows that the request has been here before. */
bool forwarding_is_loop(struct fields request, struct str name);
/* Whether Max-Forwards makes this node the one to answer. */
bool forwarding_ends_here(const struct request_head *request);

void forwarding_add_via(struct field_list *fields, unsigned minor_version, struct str name);
/* Appends the target in the form that an origin expects. */
void forwarding_write_target(const struct request_head *request, const struct url *url,
                             struct buf *out);
/* Appends the fields to send on, but for Host, the framing, and those in the set `left_out`. */
void forwarding_select_request_fields(const struct request_head *request, uint64_t left_out,
                                      struct str name, struct field_list *out);
/* The same for a response, or its trailer. */
void forwarding_select_response_fields(struct fields response, struct field_list *out);
