/* What libcurl calls while a transfer runs. It accepts too much, so we judge the head ourselves. */
#include <errno.h>

#include "base/clock.h"
#include "proxy/fetch/internal.h"
#include "proxy/fetch/unreachable.h"
#include "proxy/http/proxy_refusal.h"
#include "proxy/http/status.h"

#define MOST_INTERIM_RESPONSES 32
#define LARGEST_LAST_WORDS (16 * KIB)
#define ABORT_TRANSFER 0 /* Any count but the one offered. */

static void note_activity(struct transfer *transfer)
{
    transfer->now.active_ms = (int64_t)uv_now(transfer->fetcher->loop);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is libcurl's. */
int transfer_on_connected(void *context, char *server, char *local, int port, int local_port)
{
    struct transfer *transfer = context;
    struct attempt *now = &transfer->now;

    (void)local;
    /* It tries again when a connection dies unanswered. */
    if (now->stage != STAGE_CONNECTING && (now->stage != STAGE_AWAITING_HEAD || !now->may_repeat))
        return CURL_PREREQFUNC_ABORT;
    if (!ip_parse(str_from(server), &now->server))
        return CURL_PREREQFUNC_ABORT;
    if (now->is_https && !transfer_verify_origin(transfer)) {
        now->failed = true;
        return CURL_PREREQFUNC_ABORT;
    }
    if (now->is_https && now->has_upload)
        transfer_outlast_reset(transfer, (uint16_t)local_port, (uint16_t)port);
    now->stage = STAGE_AWAITING_HEAD;
    note_activity(transfer);
    return CURL_PREREQFUNC_OK;
}

size_t transfer_on_upload(char *out, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    struct attempt *now = &transfer->now;

    if (!now->has_upload || now->upload_refused)
        return 0;
    note_activity(transfer);

    struct read_result result = now->handler->upload(now->context, out, size * count);

    now->upload_paused = result.status == READ_WAIT;
    if (result.status == READ_BROKEN)
        return CURL_READFUNC_ABORT;
    return now->upload_paused ? CURL_READFUNC_PAUSE : result.count;
}

static struct transfer_head describe_head(const struct transfer *transfer)
{
    const struct response_head *head = &transfer->head;
    const struct passage *passage = &transfer->way.passage;
    bool has_body = !transfer->now.is_head_request && status_has_body(head->status);

    return (struct transfer_head){
        .status = head->status,
        .minor_version = head->minor_version,
        .fields = fields_of(&head->fields),
        .length = head->framing.kind == FRAMING_LENGTH ? head->framing.length : LENGTH_UNKNOWN,
        .has_body = has_body,
        .ends_at_close = has_body && head->framing.kind == FRAMING_UNSTATED,
        .server = passage->by_proxy ? passage->origin : transfer->now.server,
        .by_proxy = passage->by_proxy,
    };
}

static bool take_interim_head(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;
    struct transfer_head head = describe_head(transfer);

    if (head.status == 101)
        return fail_with(&transfer->failure, FAULT_BAD_RESPONSE, "it switches protocols unasked");
    if (head.status == 102 && now->timeouts.head_ms > 0) {
        now->started_ms = now->active_ms;
        response_head_clear(&transfer->head);
        return true;
    }
    if (++now->interim_count > MOST_INTERIM_RESPONSES)
        return fail_with(&transfer->failure, FAULT_BAD_RESPONSE,
                         "more than %d interim responses came before it", MOST_INTERIM_RESPONSES);
    if (now->handler->interim != NULL)
        now->handler->interim(now->context, &head);
    response_head_clear(&transfer->head);
    return true;
}

/* libcurl would not finish before the upload does, which a refused client may never end. */
static void conclude_if_whole(struct transfer *transfer)
{
    if (transfer->now.body_left == 0 && transfer->now.has_upload)
        task_post(&transfer->conclude);
}

static void take_final_head(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;
    struct transfer_head head = describe_head(transfer);

    /* libcurl discards the body of this one, meaning to ask again. */
    if (head.status == 417 && now->expects_continue) {
        head.length = 0;
        head.has_body = false;
    }
    now->stage = STAGE_RECEIVING;
    now->had_head = true;
    now->body_left = head.has_body ? head.length : 0;
    now->upload_refused = now->has_upload && head.status >= 300;
    now->decodes_chunks = now->has_upload && transfer->head.framing.kind == FRAMING_CHUNKED;
    if (now->upload_refused) /* libcurl stops sending, but a paused upload would hold it up. */
        task_post(&transfer->resume);
    now->handler->head(now->context, &head);
    response_head_begin_trailer(&transfer->head);
    conclude_if_whole(transfer);
}

static bool is_for_our_client(struct transfer *transfer)
{
    struct proxy_answer answer = {buf_str(&transfer->authority), transfer->now.gave_login,
                                  transfer->head.status, fields_of(&transfer->head.fields)};

    return !transfer_is_by_proxy(transfer) || transfer->now.is_https ||
           proxy_answer_is_usable(&answer, &transfer->failure);
}

static bool name_server_in_failure(struct transfer *transfer)
{
    explain_refused_response(&transfer->failure, buf_str(&transfer->authority));
    return false;
}

static bool take_head_line(struct transfer *transfer, struct str line)
{
    enum head_progress progress =
        response_head_read_line(&transfer->head, line, transfer->now.limits, &transfer->failure);

    if (progress != HEAD_COMPLETE || transfer->now.stage == STAGE_RECEIVING)
        return progress != HEAD_REFUSED || name_server_in_failure(transfer);
    if (transfer->head.status < 200)
        return take_interim_head(transfer) || name_server_in_failure(transfer);
    if (!is_for_our_client(transfer))
        return false;
    take_final_head(transfer);
    return true;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is libcurl's. */
size_t transfer_on_head_line(char *line, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;

    note_activity(transfer);
    if (take_head_line(transfer, (struct str){line, size * count}))
        return size * count;
    transfer->now.failed = true;
    return ABORT_TRANSFER;
}

/* If not, the transfer pauses, the socket's buffer fills, and TCP holds the server back. */
static bool has_its_turn(struct transfer *transfer, size_t bytes)
{
    struct attempt *now = &transfer->now;

    if (now->pacer == NULL || !pacer_is_limiting(now->pacer))
        return true;

    int64_t wait_ms = pacer_ask(now->pacer, &now->turn, bytes, now->body_left, clock_steady_us());

    if (wait_ms > 0)
        timer_start(transfer->next_turn, wait_ms);
    return wait_ms == 0;
}

static void take_data(struct transfer *transfer, struct str bytes)
{
    struct attempt *now = &transfer->now;

    now->body_paused = bytes.len > 0 && !(has_its_turn(transfer, bytes.len) &&
                                          now->handler->body(now->context, bytes));
    if (now->body_paused)
        return;
    pacer_turn_use(&now->turn, bytes.len);
    if (now->body_left != LENGTH_UNKNOWN)
        now->body_left -= bytes.len;
}

static void take_chunk_data(struct transfer *transfer, struct str *rest)
{
    struct str data = str_first(*rest, transfer->chunks.data_left);

    take_data(transfer, data);
    if (transfer->now.body_paused)
        return;
    chunks_skip_data(&transfer->chunks, data.len);
    *rest = str_skip(*rest, data.len);
}

static bool take_chunk_line(struct transfer *transfer, struct str *rest)
{
    struct str line = chunks_read_line(&transfer->chunks, rest);

    if (line.len == 0)
        return transfer->chunks.state != CHUNKS_MALFORMED;

    enum head_progress progress =
        response_head_read_line(&transfer->head, line, transfer->now.limits, &transfer->failure);

    if (progress == HEAD_COMPLETE)
        transfer->now.body_left = 0;
    return progress != HEAD_REFUSED;
}

/* False if they are malformed. */
static bool take_chunks(struct transfer *transfer, struct str bytes)
{
    struct attempt *now = &transfer->now;
    size_t repeated = MIN(now->taken_before_pause, bytes.len);
    struct str rest = str_skip(bytes, repeated);

    now->taken_before_pause -= repeated;
    now->body_paused = false;
    while (rest.len > 0 && now->body_left > 0 && !now->body_paused) {
        if (transfer->chunks.state == CHUNKS_IN_DATA)
            take_chunk_data(transfer, &rest);
        else if (!take_chunk_line(transfer, &rest))
            return false;
    }
    if (now->body_paused)
        now->taken_before_pause = bytes.len - rest.len;
    return true;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is libcurl's. */
size_t transfer_on_body(char *bytes, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    struct attempt *now = &transfer->now;
    struct str offered = {bytes, size * count};

    if (now->stage != STAGE_RECEIVING)
        return ABORT_TRANSFER;
    note_activity(transfer);
    if (!now->decodes_chunks)
        take_data(transfer, str_first(offered, now->body_left));
    else if (!take_chunks(transfer, offered))
        return ABORT_TRANSFER;
    if (now->body_paused)
        return CURL_WRITEFUNC_PAUSE;
    conclude_if_whole(transfer);
    return offered.len;
}

static void read_last_words(struct transfer *transfer, curl_socket_t fd)
{
    char block[LARGEST_LAST_WORDS];
    ssize_t count = recv(fd, block, sizeof block, MSG_DONTWAIT);
    size_t left = (size_t)MAX(count, 0);
    char *at = block;

    while (left > 0 && transfer->now.stage == STAGE_AWAITING_HEAD) {
        const char *end = memchr(at, '\n', left);
        size_t length = end != NULL ? (size_t)(end - at) + 1 : 0;

        if (length == 0 || transfer_on_head_line(at, 1, length, transfer) != length)
            return;
        at += length;
        left -= length;
    }
    if (left > 0)
        (void)transfer_on_body(at, 1, left, transfer);
}

/* A server that refuses an upload and closes resets it. If that comes between libcurl's reading
 * and its sending, it gives up with the refusal still unread. */
int transfer_on_close(void *context, curl_socket_t fd)
{
    struct transfer *transfer = context;
    long cause = 0;

    (void)curl_easy_getinfo(transfer->easy, CURLINFO_OS_ERRNO, &cause);
    /* Under TLS, what lies in the socket is neither readable nor known to be the origin's. */
    if (!transfer->now.failed && !transfer->now.is_https && !transfer->now.in_channel &&
        (cause == ECONNRESET || cause == EPIPE))
        read_last_words(transfer, fd);
    return fetcher_close_socket(transfer->fetcher, fd);
}
