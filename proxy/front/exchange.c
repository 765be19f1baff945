/* Walks one request through libmicrohttpd's calls. */
#include <poll.h>

#include "base/alloc.h"
#include "proxy/front/internal.h"
#include "proxy/front/session.h"

/* A reply that is ready before the upload ends waits this long for it, since only then can the
 * connection be kept. */
#define UPLOAD_GRACE_MS 100
#define LARGEST_INTERIM (8 * KIB)

void exchange_suspend(struct exchange *exchange)
{
    if (exchange->suspended || exchange->client->abandoned)
        return;
    exchange->suspended = true;
    exchange->half_closed_since_ms = 0;
    MHD_suspend_connection(exchange->client->connection);
}

void exchange_resume(struct exchange *exchange)
{
    if (!exchange->suspended)
        return;
    exchange->suspended = false;
    MHD_resume_connection(exchange->client->connection);
    task_post(&exchange->client->engine->run); /* A resume does not wake its descriptor. */
}

static void on_woken(struct task *task)
{
    struct exchange *exchange = CONTAINER_OF(task, struct exchange, waker);

    if (exchange->raw != NULL)
        raw_reply_continue(exchange->raw);
    exchange_resume(exchange);
}

void exchange_open(struct client *client, const char *target)
{
    struct exchange *exchange = &client->exchange;

    exchange->phase = PHASE_READING_HEAD;
    exchange->raw_target = target;
    buf_add_str(&exchange->head.target, target != NULL ? str_from(target) : STR(""));
    task_init(&exchange->waker, client->front->mailbox, on_woken);
    if (client->has_asked) /* The first head has been due since the connection opened. */
        client_owes_a_head(client);
    client->has_asked = true;
}

static struct exchange_summary summarise(const struct exchange *exchange, bool completed)
{
    const struct reply *reply = exchange->reply;
    struct exchange_summary summary = {
        .completed = exchange->raw != NULL ? raw_reply_is_sent(exchange->raw)
                                           : completed || exchange->was_secured,
    };

    if (reply != NULL && reply_sends_content(exchange))
        summary.bytes_sent = summary.completed && reply->length != LENGTH_UNKNOWN
                                 ? reply->length
                                 : content_bytes_read(&reply->content);
    return summary;
}

void exchange_close(struct exchange *exchange, bool completed)
{
    struct client *client = exchange->client;

    if (exchange->phase == PHASE_IDLE)
        return;
    end_skipping(exchange);
    client->was_heard_out = completed && exchange->was_read_whole;
    loan_recall(exchange->loan);
    if (!completed)
        reveal_cut_off(exchange);
    if (exchange->upload != NULL)
        stream_break(exchange->upload);
    if (exchange->ended != NULL)
        exchange->ended(exchange->adopter, summarise(exchange, completed));
    task_cancel(&exchange->waker);
    timer_close(exchange->grace);
    raw_reply_free(exchange->raw);
    takeover_free(exchange->takeover);
    session_free(exchange->securing);
    stream_release(exchange->upload);
    request_head_free(&exchange->head);
    free(exchange->refusal);
    *exchange = (struct exchange){.client = client};
    client_is_idle(client);
}

bool exchange_is_last(const struct exchange *exchange)
{
    return exchange->asks_to_close || exchange->must_close || !exchange->was_read_whole;
}

void exchange_close_after_reply(struct exchange *exchange)
{
    exchange->must_close = true;
}

static void introduce(struct exchange *exchange, enum phase phase)
{
    const struct front_settings *settings = &exchange->client->front->settings;

    exchange->phase = phase;
    settings->serve(settings->context, exchange);
}

/* On a resume libmicrohttpd does what it was last doing. If that is reading, it closes a client
 * that has half-closed. So let one call pass first, after which it knows that it waits for us. */
static enum MHD_Result wait_for_answer(struct exchange *exchange)
{
    if (exchange->settled)
        exchange_suspend(exchange);
    exchange->settled = true;
    return MHD_YES;
}

static enum MHD_Result answer(struct exchange *exchange)
{
    if (exchange->takeover != NULL)
        return takeover_advance(exchange);
    if (exchange->reply != NULL && exchange->raw == NULL) {
        enum MHD_Result result;

        if (try_to_queue_reply(exchange, &result))
            return result;
        raw_reply_start(exchange);
    }
    if (exchange->raw == NULL || !raw_reply_is_sent(exchange->raw))
        return wait_for_answer(exchange);
    return raw_reply_closes(exchange->raw) ? MHD_NO : skip_reply(exchange);
}

static enum MHD_Result before_body(struct exchange *exchange)
{
    if (exchange->refusal != NULL || exchange->awaits_invitation) {
        exchange->settled = true;
        return answer(exchange);
    }
    exchange->phase = PHASE_IN_BODY;
    exchange->settled = false;
    return MHD_YES;
}

static enum MHD_Result take_upload(struct exchange *exchange, struct str bytes, size_t *unused)
{
    if (exchange->suspended)
        return MHD_YES;
    if (exchange->reply != NULL && !stream_has_readers(exchange->upload)) {
        *unused = 0;
    } else if (stream_has_room(exchange->upload)) {
        stream_write(exchange->upload, bytes);
        *unused = 0;
    } else {
        exchange_suspend(exchange);
    }
    return MHD_YES;
}

static bool asks_to_close(const struct request_head *head)
{
    struct fields fields = fields_of(&head->fields);

    return fields_have_member(fields, FIELD_CONNECTION, STR("close")) ||
           (head->minor_version == 0 &&
            !fields_have_member(fields, FIELD_CONNECTION, STR("keep-alive")));
}

static enum MHD_Result on_head(struct exchange *exchange, const char *method, const char *version)
{
    const struct request_head *head = &exchange->head;
    struct failure failure;
    bool acceptable = read_request_head(exchange, method, version, &failure);

    client_is_busy(exchange->client);
    exchange->is_head_request = head->method == METHOD_HEAD;
    exchange->is_old_client = head->minor_version == 0;
    exchange->asks_to_close = asks_to_close(head);
    if (!acceptable) {
        exchange->refusal = xmalloc(sizeof failure);
        *exchange->refusal = failure;
    } else if (request_has_body(head)) {
        uint64_t length =
            head->framing.kind == FRAMING_CHUNKED ? LENGTH_UNKNOWN : head->framing.length;

        exchange->awaits_invitation = request_expects_continue(head);
        exchange->upload = stream_create(exchange->client->front->settings.meter, length,
                                         STREAM_RELAY, &exchange->waker);
    } else {
        exchange->phase = PHASE_HEAD_READ;
        return MHD_YES;
    }
    introduce(exchange, PHASE_BEFORE_BODY);
    return before_body(exchange);
}

enum MHD_Result exchange_advance(struct exchange *exchange, const char *method, const char *version,
                                 const char *upload, size_t *upload_size)
{
    if (exchange->client->abandoned)
        return MHD_NO;
    switch (exchange->phase) {
    case PHASE_READING_HEAD:
        return on_head(exchange, method, version);
    case PHASE_HEAD_READ:
        exchange->was_read_whole = true;
        introduce(exchange, PHASE_ANSWERING);
        return answer(exchange);
    case PHASE_BEFORE_BODY:
        return before_body(exchange);
    case PHASE_IN_BODY:
        if (*upload_size > 0)
            return take_upload(exchange, (struct str){upload, *upload_size}, upload_size);
        (void)stream_finish(exchange->upload, STR(""));
        if (stream_length(exchange->upload) != LENGTH_UNKNOWN)
            exchange->client->bytes_heard += stream_length(exchange->upload);
        exchange->was_read_whole = true;
        exchange->phase = PHASE_ANSWERING;
        return answer(exchange);
    case PHASE_ANSWERING:
        return answer(exchange);
    case PHASE_IDLE:
    case PHASE_REPLYING:
        break;
    }
    return MHD_NO;
}

void exchange_adopt(struct exchange *exchange,
                    void (*ended)(void *adopter, struct exchange_summary summary), void *adopter)
{
    exchange->ended = ended;
    exchange->adopter = adopter;
}

const struct ip *exchange_client(const struct exchange *exchange)
{
    return &exchange->client->address;
}

struct request_head *exchange_head(struct exchange *exchange)
{
    return &exchange->head;
}

const struct failure *exchange_refusal(const struct exchange *exchange)
{
    return exchange->refusal;
}

void exchange_read_upload(struct exchange *exchange, struct content *upload, struct task *wake)
{
    if (exchange->upload != NULL && content_use_stream(upload, exchange->upload, wake))
        content_add_span(upload, 0, stream_length(exchange->upload));
}

void exchange_invite_upload(struct exchange *exchange)
{
    if (exchange->awaits_invitation && exchange->reply == NULL) {
        exchange->awaits_invitation = false;
        exchange_resume(exchange);
    }
}

struct task *exchange_waker(struct exchange *exchange)
{
    return &exchange->waker;
}

/* libmicrohttpd would take a 1xx for the final response, so it goes straight to the socket. */
void exchange_send_interim(struct exchange *exchange, const struct reply *interim)
{
    struct client *client = exchange->client;
    struct pollfd probe = {.fd = client->fd, .events = POLLOUT};
    struct buf text = {0};

    if (exchange->is_old_client || exchange->reply != NULL ||
        fields_written_size(fields_of(&interim->added)) > LARGEST_INTERIM ||
        poll(&probe, 1, 0) <= 0)
        return;
    reply_write_head(interim, &text);
    buf_add_str(&text, STR("\r\n"));
    if (client_send(client, buf_str(&text), 0) != (ssize_t)text.len)
        client_abandon(client);
    buf_free(&text);
}

static void on_grace_over(void *context)
{
    struct exchange *exchange = context;

    if (exchange->phase == PHASE_IN_BODY && !exchange->client->abandoned)
        raw_reply_start(exchange);
}

void exchange_reply(struct exchange *exchange, struct reply *reply)
{
    exchange->reply = reply;
    if (exchange->upload != NULL && exchange->phase != PHASE_ANSWERING) {
        exchange->grace = timer_open(exchange->client->front->loop, on_grace_over, exchange);
        timer_start(exchange->grace, UPLOAD_GRACE_MS);
    }
    exchange_resume(exchange);
}
