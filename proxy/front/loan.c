/* libmicrohttpd keeps a lent connection suspended, so the session is the borrower's alone. */
#include "proxy/front/loan.h"

#include "base/alloc.h"
#include "proxy/front/internal.h"
#include "proxy/front/session.h"

struct loan {
    struct client *client;
    void (*recalled)(void *context);
    void *context;
};

struct loan *exchange_lend(struct exchange *exchange, void (*recalled)(void *context),
                           void *context)
{
    exchange->loan = xmalloc(sizeof *exchange->loan);
    *exchange->loan = (struct loan){exchange->client, recalled, context};
    client_leave_gate(exchange->client);
    return exchange->loan;
}

int loan_socket(const struct loan *loan)
{
    return loan->client->fd;
}

ssize_t loan_send(struct loan *loan, struct str bytes)
{
    return client_send(loan->client, bytes, 0);
}

ssize_t loan_receive(struct loan *loan, void *out, size_t max)
{
    return as_socket_result(gnutls_record_recv(loan->client->session->tls, out, max));
}

int loan_end_sending(struct loan *loan)
{
    return client_say_goodbye(loan->client) == 0 ? shutdown(loan->client->fd, SHUT_WR) : -1;
}

bool loan_has_unread(const struct loan *loan)
{
    const struct session *session = loan->client->session;

    return session->unread.len > 0 || gnutls_record_check_pending(session->tls) > 0;
}

void loan_end(struct loan *loan)
{
    loan->client->exchange.loan = NULL;
    client_abandon(loan->client);
    free(loan);
}

void loan_recall(struct loan *loan)
{
    if (loan != NULL)
        loan->recalled(loan->context);
}
