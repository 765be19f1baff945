/* Copies a request's head out of libmicrohttpd.
 *
 * Before 1.0 it hides some malformed heads: a folded line is joined to the field's *name*, and a
 * NUL cuts a line short. The strings that it hands us still lie in the buffer where they arrived,
 * so the gaps between them show whether each line was what it seems. */
#include "proxy/front/internal.h"

#define CRLF_SIZE 2
/* What it takes from the connection's pool for each field. */
#define POOL_BYTES_PER_VALUE 64

struct head_reading {
    struct request_head *head;
    size_t max_fields;
    struct failure *failure;
    bool failed;
    uintptr_t line_end;
    size_t ending_size; /* Of the first line: CRLF, or a bare LF. All must end alike. */
    bool lines_follow;
};

static const char decoy_cookie[] = "";

/* libmicrohttpd splits the query and a copy of the first Cookie field into its pool, which a few
 * hundred arguments or a large cookie exhaust. We need neither, so it finds both empty. */
void spare_pool(struct MHD_Connection *connection, const char *target)
{
    char *query = target != NULL ? strchr(target, '?') : NULL;

    if (query != NULL)
        query[1] = '\0';
    (void)MHD_set_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_COOKIE,
                                   decoy_cookie);
}

static void note_line_ending(struct head_reading *reading, size_t size)
{
    if (reading->ending_size == 0)
        reading->ending_size = size;
    reading->lines_follow &= size == reading->ending_size && size <= CRLF_SIZE;
}

static enum MHD_Result on_field(void *context, enum MHD_ValueKind kind, const char *name,
                                size_t name_size, const char *value, size_t value_size)
{
    struct head_reading *reading = context;

    (void)kind;
    if (value == decoy_cookie)
        return MHD_YES;
    note_line_ending(reading, (uintptr_t)name - reading->line_end);
    reading->line_end = (uintptr_t)value + value_size;
    reading->failed = !request_head_add_field(reading->head, (struct str){name, name_size},
                                              (struct str){value, value_size}, reading->max_fields,
                                              reading->failure);
    return reading->failed ? MHD_NO : MHD_YES;
}

static size_t head_size_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE)
        ->header_size;
}

/* With pipelined requests, its input buffer may be full. That starts as half of the pool, and
 * grows by an eighth of the rest while a head needs more. */
static size_t largest_input_buffer(size_t head_size, size_t pool_size)
{
    return MAX(pool_size / 2, head_size + (pool_size - head_size) / 8);
}

static size_t estimate_pool_used(const struct exchange *exchange)
{
    struct MHD_Connection *connection = exchange->client->connection;
    size_t pool_size = exchange->client->front->settings.head_size;
    int values =
        MHD_get_connection_values_n(connection, MHD_HEADER_KIND | MHD_COOKIE_KIND, NULL, NULL);

    return largest_input_buffer(head_size_of(connection), pool_size) +
           (size_t)values * POOL_BYTES_PER_VALUE;
}

bool read_request_head(struct exchange *exchange, const char *method, const char *version,
                       struct failure *failure)
{
    struct client *client = exchange->client;
    struct request_head *head = &exchange->head;
    uintptr_t target = (uintptr_t)exchange->raw_target;
    struct head_reading reading = {
        .head = head,
        .max_fields = client->front->settings.max_fields,
        .failure = failure,
        .line_end = (uintptr_t)version + strlen(version),
        .lines_follow = (uintptr_t)method + strlen(method) + 1 == target &&
                        target + head->target.len + 1 == (uintptr_t)version,
    };

    reading.failed = !request_head_begin(head, str_from(method), str_from(version), failure);
    if (!reading.failed)
        (void)MHD_get_connection_values_n(client->connection, MHD_HEADER_KIND, on_field, &reading);
    exchange->pool_used = estimate_pool_used(exchange);
    client->bytes_heard += head_size_of(client->connection);
    if (reading.failed)
        return false;

    size_t last_two_endings =
        (uintptr_t)method + head_size_of(client->connection) - reading.line_end;

    note_line_ending(&reading, last_two_endings / 2);
    if (!client->front->has_strict_parser && (!reading.lines_follow || last_two_endings % 2 != 0))
        return fail_with(failure, FAULT_BAD_REQUEST,
                         "the head has a folded line, a NUL, or lines that end differently");
    return request_head_finish(head, failure);
}
