/* What libcurl calls while a transfer runs. It accepts too much, so we judge the head ourselves. */
#include "proxy/fetch/internal.h"
#include "proxy/fetch/unreachable.h"
#include "proxy/http/status.h"

#define MOST_INTERIM_RESPONSES 32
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
    (void)port;
    (void)local_port;
    /* It tries again when a connection dies unanswered. */
    if (now->stage != STAGE_CONNECTING && (now->stage != STAGE_AWAITING_HEAD || !now->may_repeat))
        return CURL_PREREQFUNC_ABORT;
    if (!ip_parse(str_from(server), &now->server))
        return CURL_PREREQFUNC_ABORT;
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
    bool has_body = !transfer->now.is_head_request && status_has_body(head->status);

    return (struct transfer_head){
        .status = head->status,
        .minor_version = head->minor_version,
        .fields = fields_of(&head->fields),
        .length = head->framing.kind == FRAMING_LENGTH ? head->framing.length : LENGTH_UNKNOWN,
        .has_body = has_body,
        .ends_at_close = has_body && head->framing.kind == FRAMING_UNSTATED,
        .server = transfer->now.server,
    };
}

static bool take_interim_head(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;
    struct transfer_head head = describe_head(transfer);

    if (head.status == 101)
        return fail_with(&transfer->failure, FAULT_BAD_RESPONSE, "it switches protocols unasked");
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
    now->body_left = head.has_body ? head.length : 0;
    now->upload_refused = now->has_upload && head.status >= 300;
    now->handler->head(now->context, &head);
    response_head_begin_trailer(&transfer->head);
    conclude_if_whole(transfer);
}

static bool take_head_line(struct transfer *transfer, struct str line)
{
    enum head_progress progress =
        response_head_read_line(&transfer->head, line, transfer->now.limits, &transfer->failure);

    if (progress != HEAD_COMPLETE || transfer->now.stage == STAGE_RECEIVING)
        return progress != HEAD_REFUSED;
    if (transfer->head.status < 200)
        return take_interim_head(transfer);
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
    explain_refused_response(&transfer->failure, buf_str(&transfer->authority));
    transfer->now.failed = true;
    return ABORT_TRANSFER;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is libcurl's. */
size_t transfer_on_body(char *bytes, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    struct attempt *now = &transfer->now;
    struct str wanted = str_first((struct str){bytes, size * count}, now->body_left);

    if (now->stage != STAGE_RECEIVING)
        return ABORT_TRANSFER;
    note_activity(transfer);
    now->body_paused = wanted.len > 0 && !now->handler->body(now->context, wanted);
    if (now->body_paused)
        return CURL_WRITEFUNC_PAUSE;
    if (now->body_left != LENGTH_UNKNOWN)
        now->body_left -= wanted.len;
    conclude_if_whole(transfer);
    return size * count;
}
