/* proxy/front/loan.h - a secured connection, lent to a tunnel. Its socket cannot be given away,
 * since the front owns the TLS on it. Its loop's thread only. */
#pragma once

#include "proxy/front/exchange.h"

struct loan; /* Valid until it is ended. */

/* Instead of a reply, for a request with a channel and without a body. What the client sent behind
 * the head is lost. The connection leaves the gate, and the front's deadlines no longer apply.
 * If the front closes first, it calls `recalled`, which must end the loan. */
struct loan *exchange_lend(struct exchange *exchange, void (*recalled)(void *context),
                           void *context);
/* To watch; it stays the front's. */
int loan_socket(const struct loan *loan);

/* As for the functions of fetch/tls_stream.h. */
ssize_t loan_send(struct loan *loan, struct str bytes);
ssize_t loan_receive(struct loan *loan, void *out, size_t max);
int loan_end_sending(struct loan *loan);
bool loan_has_unread(const struct loan *loan);

/* Closes the connection, and so ends the exchange. Stop watching the socket first. */
void loan_end(struct loan *loan);
