/* proxy/admin/call.h - one request to the admin port, as its route sees it. On the port's thread.
 * The port owns it. A route answers it once, now or after admin_call_defer(), and then forgets it.
 */
#pragma once

#include <jansson.h>

#include "proxy/admin/guard.h"
#include "proxy/admin/metrics.h"
#include "proxy/front/exchange.h"
#include "proxy/http/url.h"

#define ADMIN_LONGEST_BODY (64 * KIB)

struct admin_call;

const struct metrics_sources *admin_call_sources(const struct admin_call *call);
/* The worker on whose loop the port runs; its `commons` lead to the rest of the node. */
struct worker *admin_call_worker(const struct admin_call *call);
const struct ip *admin_call_client(const struct admin_call *call);
/* For an open route with a guarded part: why the guard would refuse the call, or NULL. */
const char *admin_call_refusal(const struct admin_call *call);
struct str admin_call_path(const struct admin_call *call);
/* The first such field of the request; empty if there is none. */
struct str admin_call_field(const struct admin_call *call, enum field_id id);
/* As it was sent, without the question mark. */
struct str admin_call_query(const struct admin_call *call);
/* All of it; empty if there is none. */
struct str admin_call_body(const struct admin_call *call);
/* Appends the first query parameter of that name, decoded as a form's is. False if it is absent. */
bool admin_call_parameter(const struct admin_call *call, const char *name, struct buf *value);
/* Appends the cache key of the parameter "url". If there is none, answers 400 and returns false.
 * `ruling` is valid until the callback ends. */
bool admin_call_key(struct admin_call *call, struct buf *key, struct ruling *ruling);

/* For a route that returns without an answer. If the client leaves or the node stops before the
 * answer, `abandoned` is called, and the call is gone. */
void admin_call_defer(struct admin_call *call, void (*abandoned)(void *context), void *context);

void admin_answer_text(struct admin_call *call, unsigned status, const char *type, struct str text);
/* Takes the reference to `value`. */
void admin_answer_json(struct admin_call *call, unsigned status, json_t *value);
/* Answers {"error": TEXT}. */
PRINTF_LIKE(3, 4)
void admin_answer_error(struct admin_call *call, unsigned status, const char *format, ...);

/* A JSON string of any bytes: those that are not printable ASCII become %XX. */
json_t *admin_json_text(struct str text);

/* For the port. The call borrows its arguments, and frees itself when the exchange ends. */
struct admin_call *admin_call_open(struct exchange *exchange, struct worker *worker,
                                   const struct metrics_sources *sources);
/* By the token that is in force now. */
enum guard_verdict admin_call_verdict(const struct admin_call *call);
/* Adds a field to the answer that is to come. */
void admin_call_add_field(struct admin_call *call, struct str name, struct str value);
void admin_answer_failure(struct admin_call *call, const struct failure *failure);
/* Calls `serve` once the body has arrived, which may be at once. */
void admin_call_run(struct admin_call *call, void (*serve)(struct admin_call *call));
