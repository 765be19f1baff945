/* Hands a reply to libmicrohttpd: without a copy if its bytes are all there. */

#include "proxy/front/internal.h"
#include "proxy/http/status.h"

#define MOST_VIEWS 256
#define READ_BLOCK (64 * KIB)
/* The part of the pool that is kept for the list of views, or the chunks of a body. */
#define POOL_RESERVE_DIVISOR 16
/* Its bookkeeping, a status line, the framing and Connection. */
#define POOL_OVERHEAD 640

bool reply_sends_content(const struct exchange *exchange)
{
    return !exchange->is_head_request && status_has_body(exchange->reply->status);
}

static size_t pool_reserve(const struct exchange *exchange)
{
    return exchange->client->front->settings.head_size / POOL_RESERVE_DIVISOR;
}

int reply_file(const struct exchange *exchange, uint64_t *offset)
{
    if (exchange->client->session != NULL || !reply_sends_content(exchange))
        return -1;
    return content_file(&exchange->reply->content, offset);
}

bool reply_can_be_spliced(const struct exchange *exchange)
{
    const struct client *client = exchange->client;
    struct reply *reply = exchange->reply;

    /* A reply of our own sending would close an old client's connection. */
    return reply->length >= SMALLEST_LENT && reply_sends_content(exchange) &&
           client->session == NULL && client->front->settings.splicer != NULL &&
           !exchange->is_old_client && content_lend(&reply->content).len > 0;
}

static bool needs_raw_reply(const struct exchange *exchange)
{
    const struct reply *reply = exchange->reply;

    /* It would send a last chunk where no body may be, or else a false length. */
    if (reply->length == LENGTH_UNKNOWN && !reply_sends_content(exchange) &&
        reply->status != MHD_HTTP_NO_CONTENT)
        return true;
    return reply_file(exchange, &(uint64_t){0}) >= 0 || reply_can_be_spliced(exchange);
}

/* A head that does not fit beside the request's would close the connection without a word. */
static bool fits_in_pool(const struct exchange *exchange, size_t fields_size)
{
    return exchange->pool_used + fields_size + pool_reserve(exchange) + POOL_OVERHEAD <=
           exchange->client->front->settings.head_size;
}

bool reply_ends_at_close(const struct exchange *exchange)
{
    return exchange->is_old_client && exchange->reply != NULL &&
           exchange->reply->length == LENGTH_UNKNOWN && reply_sends_content(exchange);
}

void reveal_cut_off(const struct exchange *exchange)
{
    struct sockaddr nowhere = {.sa_family = AF_UNSPEC};

    if (reply_ends_at_close(exchange) &&
        (exchange->raw == NULL || !raw_reply_is_sent(exchange->raw)))
        (void)connect(exchange->client->fd, &nowhere, sizeof nowhere); /* Sends a reset. */
}

static bool add_trailer(struct MHD_Response *response, struct fields fields)
{
    struct field field;

    while (fields_next(&fields, &field)) {
        /* It refuses an empty value; a blank one reads the same. */
        if (MHD_add_response_footer(response, field.name.ptr,
                                    field.value.len > 0 ? field.value.ptr : " ") != MHD_YES)
            return false;
    }
    return true;
}

/* libmicrohttpd makes three allocations for each field, which took a tenth of a small hit. So it
 * is given the first field with a long blank value, and all the others are written over that. */
static bool add_fields(struct MHD_Response *response, struct buf *text)
{
    if (text->len == 0)
        return true;

    size_t name_length = strcspn(text->data, ":");
    size_t others_at = name_length + strlen(": ");
    size_t others_length = text->len - others_at - strlen("\r\n");
    char *blank = buf_extend(text, MAX(others_length, 1));

    memset(blank, ' ', MAX(others_length, 1));
    text->data[name_length] = '\0';
    if (MHD_add_response_header(response, text->data, blank) != MHD_YES)
        return false;
    memcpy((char *)MHD_get_response_header(response, text->data), text->data + others_at,
           others_length);
    return true;
}

static ssize_t on_read(void *context, uint64_t position, char *out, size_t max)
{
    struct exchange *exchange = context;
    struct content *content = &exchange->reply->content;
    struct read_result result = content_read(content, out, max);

    (void)position;
    if (result.status == READ_DATA)
        return (ssize_t)result.count;
    if (result.status == READ_WAIT && !exchange->client->abandoned) {
        exchange_suspend(exchange);
        return 0;
    }
    if (result.status == READ_END &&
        add_trailer(exchange->response, (struct fields){.packed = content_trailer(content)}))
        return MHD_CONTENT_READER_END_OF_STREAM;
    return MHD_CONTENT_READER_END_WITH_ERROR;
}

static struct MHD_Response *create_from_views(const struct str *views, size_t count)
{
    struct MHD_IoVec vector[MOST_VIEWS];

    if (count <= 1) /* Only this form leaves in one system call with the head. */
        return MHD_create_response_from_buffer(count > 0 ? views[0].len : 0,
                                               count > 0 ? (void *)views[0].ptr : NULL,
                                               MHD_RESPMEM_PERSISTENT);
    for (size_t i = 0; i < count; i++)
        vector[i] = (struct MHD_IoVec){views[i].ptr, views[i].len};
    return MHD_create_response_from_iovec(vector, (unsigned)count, NULL, NULL);
}

static struct MHD_Response *create_without_content(struct exchange *exchange)
{
    const struct reply *reply = exchange->reply;

    if (reply->status == MHD_HTTP_NO_CONTENT)
        return create_from_views(NULL, 0);
    return MHD_create_response_from_callback(reply->length, 1, on_read, exchange, NULL);
}

static struct MHD_Response *create_response(struct exchange *exchange)
{
    const struct reply *reply = exchange->reply;
    struct str views[MOST_VIEWS];
    size_t most_views = MIN(MOST_VIEWS, pool_reserve(exchange) / sizeof(struct MHD_IoVec));
    size_t count;

    if (!reply_sends_content(exchange))
        return create_without_content(exchange);
    if (content_views(&reply->content, views, most_views, &count)) {
        if (count > 0)
            client_hold_head(exchange->client);
        return create_from_views(views, count);
    }
    return MHD_create_response_from_callback(reply->length, MAX(MIN(reply->length, READ_BLOCK), 1),
                                             on_read, exchange, NULL);
}

_Static_assert(MHD_SIZE_UNKNOWN == LENGTH_UNKNOWN, "lengths are handed over as they are");

static enum MHD_Result queue_reply(struct exchange *exchange, struct buf *fields)
{
    const struct reply *reply = exchange->reply;
    struct MHD_Response *response = create_response(exchange);
    enum MHD_Result result = MHD_NO;

    if (response == NULL)
        return MHD_NO;
    exchange->phase = PHASE_REPLYING;
    exchange->response = response;
    exchange->must_close |= exchange->client->front->is_draining;
    if (exchange->must_close)
        (void)MHD_add_response_header(response, MHD_HTTP_HEADER_CONNECTION, "close");
    if (add_fields(response, fields))
        result = MHD_queue_response(exchange->client->connection, reply->status, response);
    MHD_destroy_response(response);
    return result;
}

bool try_to_queue_reply(struct exchange *exchange, enum MHD_Result *result)
{
    struct buf *fields = &exchange->client->front->scratch;

    if (needs_raw_reply(exchange))
        return false;
    buf_truncate(fields, 0);
    reply_write_fields(exchange->reply, fields);
    if (!fits_in_pool(exchange, fields->len))
        return false;
    *result = queue_reply(exchange, fields);
    return true;
}
