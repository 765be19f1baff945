/* Writes a reply straight to the socket. libmicrohttpd cannot answer during an upload, nor send a
 * head larger than its pool, nor one with neither a body nor a length. It copies what is in memory,
 * and sends a file in small pieces, each at twice the cost. It goes on reading an upload meanwhile,
 * so that the client is not reset before it has read us. */
#include <errno.h>
#include <inttypes.h>
#include <sys/sendfile.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/splicer.h"
#include "proxy/front/internal.h"

#define READ_BLOCK (32 * KIB)
#define BLOCKS_PER_TURN 8

struct raw_reply {
    struct exchange *exchange;
    struct watch *watch;
    struct timer *patience; /* With an upload that outlasts the reply. */
    struct buf unsent;
    int file; /* Borrowed; -1 unless the content is sent from one. */
    uint64_t file_offset;
    uint64_t file_left;
    bool splices;
    bool awaits_socket;
    bool chunked;
    bool closes;
    bool all_queued;
    bool sent;
};

static void write_head(const struct reply *reply, bool chunked, bool closes, struct buf *out)
{
    reply_write_head(reply, out);
    if (chunked)
        buf_add_str(out, STR("Transfer-Encoding: chunked\r\n"));
    else if (reply->length != LENGTH_UNKNOWN && reply->status != MHD_HTTP_NO_CONTENT)
        buf_printf(out, "Content-Length: %" PRIu64 "\r\n", reply->length);
    buf_add_str(out, closes ? STR("Connection: close\r\n\r\n") : STR("\r\n"));
}

static enum read_status queue_more(struct raw_reply *raw)
{
    struct content *content = &raw->exchange->reply->content;
    char block[READ_BLOCK];
    struct read_result result = content_read(content, block, sizeof block);

    raw->all_queued = result.status == READ_END;
    if (result.status != READ_DATA && result.status != READ_END)
        return result.status;
    if (raw->chunked)
        buf_printf(&raw->unsent, "%zx\r\n", result.count);
    buf_add(&raw->unsent, block, result.count);
    if (raw->chunked && raw->all_queued)
        fields_write((struct fields){.packed = content_trailer(content)}, ALL_FIELDS, &raw->unsent);
    if (raw->chunked)
        buf_add_str(&raw->unsent, STR("\r\n"));
    return result.status;
}

static void on_writable(void *context, int events);

static void wait_for_socket(struct raw_reply *raw, bool wanted)
{
    struct client *client = raw->exchange->client;

    if (wanted && raw->watch == NULL) /* Most replies never need one. */
        raw->watch = watch_open(client->front->loop, client->fd, on_writable, raw);
    if (raw->watch != NULL) /* Else it times out as silent. */
        watch_set(raw->watch, wanted ? UV_WRITABLE : 0);
    raw->awaits_socket = wanted;
}

static void give_up(void *context)
{
    struct raw_reply *raw = context;

    wait_for_socket(raw, false);
    client_abandon(raw->exchange->client);
}

static void finish(struct raw_reply *raw)
{
    struct client *client = raw->exchange->client;

    raw->sent = true;
    raw->awaits_socket = false;
    watch_close(raw->watch);
    raw->watch = NULL;
    if (raw->closes) {
        (void)client_say_goodbye(client);
        (void)shutdown(client->fd, SHUT_WR);
    }
    if (!raw->exchange->was_read_whole) {
        raw->patience = timer_open(client->front->loop, give_up, raw);
        timer_start(raw->patience, client->front->settings.head_ms);
    }
    exchange_resume(raw->exchange);
}

static bool send_from_file(struct raw_reply *raw)
{
    off_t offset = (off_t)raw->file_offset;
    ssize_t sent = sendfile(raw->exchange->client->fd, raw->file, &offset, raw->file_left);

    if (sent == 0 || (sent < 0 && errno != EAGAIN)) { /* The first: the file was cut short. */
        give_up(raw);
        return false;
    }
    raw->file_offset = (uint64_t)offset;
    raw->file_left -= (uint64_t)MAX(sent, 0);
    if (raw->file_left > 0)
        wait_for_socket(raw, true);
    return raw->file_left == 0;
}

/* What comes next, if it can be sent by reference. */
static struct str next_pages(const struct raw_reply *raw)
{
    return raw->splices ? content_lend(&raw->exchange->reply->content) : (struct str){0};
}

static bool send_pages(struct raw_reply *raw, struct str pages)
{
    struct client *client = raw->exchange->client;
    struct reply *reply = raw->exchange->reply;
    bool more = content_bytes_read(&reply->content) + pages.len < reply->length;
    ssize_t sent = splicer_send(client->front->settings.splicer, client->fd, pages, more);

    if (sent > 0)
        content_skip(&reply->content, (size_t)sent);
    else if (sent < 0 && errno == EAGAIN)
        wait_for_socket(raw, true);
    else
        give_up(raw);
    return sent > 0;
}

/* Returns whether there is more to do at once. */
static bool send_some(struct raw_reply *raw)
{
    struct str pages = next_pages(raw);

    if (raw->unsent.len > 0) {
        ssize_t sent = client_send(raw->exchange->client, buf_str(&raw->unsent),
                                   raw->file_left > 0 || pages.len > 0 ? MSG_MORE : 0);

        if (sent >= 0)
            buf_drop_front(&raw->unsent, (size_t)sent);
        else if (errno == EAGAIN)
            wait_for_socket(raw, true);
        else
            give_up(raw);
        return sent >= 0;
    }
    if (raw->file_left > 0)
        return send_from_file(raw);
    if (pages.len > 0)
        return send_pages(raw, pages);
    if (raw->all_queued) {
        finish(raw);
        return false;
    }
    enum read_status status = queue_more(raw);

    if (status == READ_WAIT)
        wait_for_socket(raw, false);
    if (status == READ_BROKEN)
        give_up(raw);
    return status == READ_DATA || status == READ_END;
}

void raw_reply_continue(struct raw_reply *raw)
{
    if (raw->sent || raw->exchange->client->abandoned)
        return;
    for (int step = 0; step < 2 * BLOCKS_PER_TURN; step++) {
        if (!send_some(raw))
            return;
    }
    wait_for_socket(raw, true);
}

static void on_writable(void *context, int events)
{
    struct raw_reply *raw = context;

    (void)events;
    if (raw->exchange->client->abandoned)
        wait_for_socket(raw, false);
    raw_reply_continue(raw);
}

void raw_reply_start(struct exchange *exchange)
{
    struct client *client = exchange->client;
    struct raw_reply *raw = xcalloc(1, sizeof *raw);

    exchange->raw = raw;
    raw->exchange = exchange;
    raw->all_queued = !reply_sends_content(exchange);
    raw->chunked =
        !raw->all_queued && exchange->reply->length == LENGTH_UNKNOWN && !exchange->is_old_client;
    raw->splices = reply_can_be_spliced(exchange);
    raw->file = reply_file(exchange, &raw->file_offset);
    if (raw->file >= 0) {
        raw->file_left = exchange->reply->length;
        raw->all_queued = true;
    }
    raw->closes =
        exchange_is_last(exchange) || exchange->is_old_client || client->front->is_draining;
    write_head(exchange->reply, raw->chunked, raw->closes, &raw->unsent);
    raw_reply_continue(raw);
}

bool raw_reply_is_sent(const struct raw_reply *raw)
{
    return raw->sent;
}

bool raw_reply_awaits_socket(const struct raw_reply *raw)
{
    return raw->awaits_socket;
}

bool raw_reply_closes(const struct raw_reply *raw)
{
    return raw->closes;
}

void raw_reply_free(struct raw_reply *raw)
{
    if (raw == NULL)
        return;
    watch_close(raw->watch);
    timer_close(raw->patience);
    buf_free(&raw->unsent);
    free(raw);
}

static void write_refusal(const struct front *front, const struct failure *failure, struct buf *out)
{
    struct reply reply = {0};
    char block[4 * KIB];

    reply_with_failure(&reply, failure, front->settings.name, clock_wall_ms());
    write_member_name(front->settings.name, field_list_begin(&reply.added, FIELD_CACHE_STATUS));
    field_list_end(&reply.added);
    write_head(&reply, false, true, out);
    buf_add(out, block, content_read(&reply.content, block, sizeof block).count);
    reply_free(&reply);
}

void send_refusal(const struct front *front, int fd, const struct failure *failure)
{
    struct buf text = {0};

    write_refusal(front, failure, &text);
    (void)send(fd, text.data, text.len, MSG_NOSIGNAL);
    buf_free(&text);
}

void client_refuse(struct client *client, const struct failure *failure)
{
    struct buf text = {0};

    write_refusal(client->front, failure, &text);
    if (client_send(client, buf_str(&text), 0) == (ssize_t)text.len)
        (void)client_say_goodbye(client);
    buf_free(&text);
}
