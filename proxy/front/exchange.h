/* proxy/front/exchange.h - one request of a client, and the response to it.
 * The front owns it; it is valid until it tells its adopter that it has ended. Its loop's thread
 * only. No call here calls the adopter back before it returns. */
#pragma once

#include "base/address.h"
#include "proxy/http/request_head.h"
#include "proxy/reply/reply.h"

struct exchange;

struct exchange_summary {
    bool completed; /* Whether the whole reply went out. */
    uint64_t bytes_sent;
};

/* `ended` is called exactly once, however the exchange ends. */
void exchange_adopt(struct exchange *exchange,
                    void (*ended)(void *adopter, struct exchange_summary summary), void *adopter);

const struct ip *exchange_client(const struct exchange *exchange);
/* The adopter may move the head out, leaving it zeroed. */
struct request_head *exchange_head(struct exchange *exchange);
/* Why the head is unacceptable, or NULL. If it is, reply at once; the connection then closes. */
const struct failure *exchange_refusal(const struct exchange *exchange);

/* Opens a reader on the request's body. Without one, the body waits until the reply is given, and
 * is then discarded. */
void exchange_read_upload(struct exchange *exchange, struct content *upload, struct task *wake);
/* Tells a client that expects "100 Continue" to go ahead. Harmless otherwise. */
void exchange_invite_upload(struct exchange *exchange);

/* The task to give a stream that the reply will read. */
struct task *exchange_waker(struct exchange *exchange);
/* Sends a 1xx if the client understands it and can take it now. */
void exchange_send_interim(struct exchange *exchange, const struct reply *interim);
/* Before the reply: no other request will be taken from this connection. */
void exchange_close_after_reply(struct exchange *exchange);
/* Borrows the reply until the exchange ends. May be called before the upload is over. */
void exchange_reply(struct exchange *exchange, struct reply *reply);

/* Instead of a reply, for a request with neither a body nor a channel. `taken` gets the client's
 * socket for its own, and what the client sent behind the head. The exchange then ends; it may also
 * end without. */
void exchange_take_socket(struct exchange *exchange,
                          void (*taken)(void *context, int fd, struct str early), void *context);
