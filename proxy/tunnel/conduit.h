/* proxy/tunnel/conduit.h - one side of a tunnel: a socket, with or without TLS. It lives inside its
 * owner, on one thread. */
#pragma once

#include "proxy/fetch/tls_stream.h"
#include "proxy/front/loan.h"

/* All of it is its own. At most one of the last two is set. */
struct conduit {
    int fd;
    struct tls_stream *origin;
    struct loan *client;
};

bool conduit_is_encrypted(const struct conduit *conduit);
/* About how much more the socket would take at once. */
size_t conduit_room(const struct conduit *conduit);

/* As for the functions of fetch/tls_stream.h. */
ssize_t conduit_send(struct conduit *conduit, struct str bytes);
ssize_t conduit_receive(struct conduit *conduit, void *out, size_t max);
int conduit_end_sending(struct conduit *conduit);
bool conduit_has_unread(const struct conduit *conduit);

/* With `reset` if a plain close would pass for the end of the data. */
void conduit_close(struct conduit *conduit, bool reset);
