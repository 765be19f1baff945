#include "proxy/fetch/handshake.h"

#include <errno.h>

#include "base/alloc.h"
#include "base/loop.h"
#include "proxy/fetch/unreachable.h"

struct handshake {
    struct handshake_order order;
    const struct handshake_handler *handler;
    void *context;
    struct watch *watch;
    struct timer *deadline;
    bool is_securing;
    struct buf unsent;
    struct buf unread;
    size_t bytes_received;
    struct response_head head;
    struct failure failure;
};

static void let_go(struct handshake *handshake)
{
    watch_close(handshake->watch);
    handshake->watch = NULL;
    timer_stop(handshake->deadline);
}

static enum head_progress read_lines(struct handshake *handshake)
{
    struct response_head *head = &handshake->head;
    struct str rest = buf_str(&handshake->unread);
    enum head_progress progress = HEAD_INCOMPLETE;
    const char *end;

    while (progress == HEAD_INCOMPLETE && (end = memchr(rest.ptr, '\n', rest.len)) != NULL) {
        struct str line = str_first(rest, (size_t)(end - rest.ptr) + 1);

        rest = str_skip(rest, line.len);
        progress =
            response_head_read_line(head, line, handshake->order.limits, &handshake->failure);
        if (progress == HEAD_COMPLETE && head->status < 200 && head->status != 101) {
            response_head_clear(head);
            progress = HEAD_INCOMPLETE;
        }
    }
    buf_drop_front(&handshake->unread, handshake->unread.len - rest.len);
    if (progress == HEAD_REFUSED)
        explain_refused_response(&handshake->failure, handshake->order.server);
    if (progress == HEAD_INCOMPLETE && handshake->bytes_received > handshake->order.limits.bytes) {
        explain_oversized_head(&handshake->failure, handshake->order.server);
        return HEAD_REFUSED;
    }
    return progress;
}

static ssize_t send_some(const struct handshake_order *order, struct str bytes)
{
    return order->tls != NULL ? tls_stream_send(order->tls, bytes.ptr, bytes.len)
                              : send(order->fd, bytes.ptr, bytes.len, MSG_NOSIGNAL);
}

static ssize_t receive_some(const struct handshake_order *order, char *out, size_t max)
{
    return order->tls != NULL ? tls_stream_receive(order->tls, out, max)
                              : recv(order->fd, out, max, 0);
}

static enum head_progress exchange_bytes(struct handshake *handshake)
{
    struct buf *unsent = &handshake->unsent;
    char block[16 * KIB]; /* A whole TLS record, so that none is left where no poll sees it. */
    bool sending = unsent->len > 0;
    ssize_t count = sending ? send_some(&handshake->order, buf_str(unsent))
                            : receive_some(&handshake->order, block, sizeof block);

    if (count < 0 && errno == EAGAIN)
        return HEAD_INCOMPLETE;
    if (count <= 0) {
        explain_cut_off(&handshake->failure, handshake->order.server);
        return HEAD_REFUSED;
    }
    if (sending) {
        buf_drop_front(unsent, (size_t)count);
        watch_set(handshake->watch, unsent->len > 0 ? UV_WRITABLE : UV_READABLE);
        return HEAD_INCOMPLETE;
    }
    handshake->bytes_received += (size_t)count;
    buf_add(&handshake->unread, block, (size_t)count);
    return read_lines(handshake);
}

static enum head_progress secure(struct handshake *handshake)
{
    enum tls_progress progress = tls_stream_set_up(handshake->order.tls, &handshake->failure);

    if (progress == TLS_FAILED)
        return HEAD_REFUSED;
    handshake->is_securing = progress != TLS_VERIFIED;
    watch_set(handshake->watch, progress == TLS_WANTS_TO_READ ? UV_READABLE : UV_WRITABLE);
    return HEAD_INCOMPLETE;
}

static void on_ready(void *context, int events)
{
    struct handshake *handshake = context;
    enum head_progress progress =
        handshake->is_securing ? secure(handshake) : exchange_bytes(handshake);

    (void)events;
    if (progress == HEAD_INCOMPLETE)
        return;
    let_go(handshake);
    if (progress == HEAD_COMPLETE)
        handshake->handler->answered(handshake->context, &handshake->head,
                                     buf_str(&handshake->unread));
    else
        handshake->handler->failed(handshake->context, &handshake->failure);
}

static void on_deadline(void *context)
{
    struct handshake *handshake = context;

    let_go(handshake);
    explain_silence(&handshake->failure, handshake->order.server, handshake->order.timeout_ms);
    handshake->handler->failed(handshake->context, &handshake->failure);
}

struct handshake *handshake_start(uv_loop_t *loop, const struct handshake_order *order,
                                  const struct handshake_handler *handler, void *context)
{
    struct handshake *handshake = xmalloc(sizeof *handshake);

    *handshake = (struct handshake){
        .order = *order,
        .handler = handler,
        .context = context,
        .is_securing = order->tls != NULL,
        .watch = watch_open(loop, order->fd, on_ready, handshake),
        .deadline = timer_open(loop, on_deadline, handshake),
    };
    buf_add_str(&handshake->unsent, order->request);
    if (handshake->watch != NULL)
        watch_set(handshake->watch, UV_WRITABLE);
    timer_start(handshake->deadline, order->timeout_ms);
    return handshake;
}

void handshake_close(struct handshake *handshake)
{
    if (handshake == NULL)
        return;
    let_go(handshake);
    timer_close(handshake->deadline);
    buf_free(&handshake->unsent);
    buf_free(&handshake->unread);
    response_head_free(&handshake->head);
    free(handshake);
}
