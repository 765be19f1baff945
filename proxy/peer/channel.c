#include "proxy/peer/channel.h"

#include "base/alloc.h"
#include "proxy/peer/channel_key.h"

struct peer_channel {
    struct channel channel;
    struct worker *worker;
};

static struct peer_channel *peer_channel_of(struct channel *channel)
{
    return CONTAINER_OF(channel, struct peer_channel, channel);
}

static bool on_prepare(struct channel *channel, gnutls_session_t session)
{
    return channel_key_present(peer_channel_of(channel)->worker->commons->channel_key, session);
}

static void on_shaken(struct channel *channel, enum handshake_result result,
                      gnutls_session_t session)
{
    (void)session;
    worker_count(peer_channel_of(channel)->worker,
                 result == HANDSHAKE_DONE ? COUNT_CHANNELS_ACCEPTED : COUNT_CHANNELS_FAILED, 1);
}

static void on_closed(struct channel *channel)
{
    free(peer_channel_of(channel));
}

void peer_channel_accept(struct worker *worker, struct exchange *exchange)
{
    struct peer_channel *accepted = xmalloc(sizeof *accepted);

    *accepted = (struct peer_channel){
        .channel = {.kind = CHANNEL_PEER,
                    .prepare = on_prepare,
                    .shaken = on_shaken,
                    .closed = on_closed},
        .worker = worker,
    };
    exchange_secure(exchange, STR("HTTP/1.1 200 OK\r\n\r\n"), &accepted->channel);
}
