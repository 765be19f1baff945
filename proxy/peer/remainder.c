#include "proxy/peer/remainder.h"

#include <inttypes.h>

#include "proxy/http/conditions.h"
#include "proxy/http/forwarding.h"
#include "proxy/http/parts.h"

static void fail(struct remainder *remainder)
{
    struct failure failure;

    (void)fail_with(&failure, FAULT_CUT_OFF, "the origin does not send the rest of that version");
    download_end(remainder->download, &failure, (struct fields){0});
}

/* An origin that ignores the range sends the whole, which will do. */
static void on_head(void *context, const struct transfer_head *head)
{
    struct remainder *remainder = context;
    struct download *download = remainder->download;
    uint64_t length = stream_length(download->intake.stream);
    struct part part = {0};
    bool fits = part_of_response(head->status, head->fields, head->length, &part)
                    ? part.span.start <= download->intake.arrived &&
                          part.span.start + part.span.length == part.total &&
                          (length == LENGTH_UNKNOWN || length == part.total)
                    : head->status == 200;

    worker_count(download->worker, COUNT_PROXY_REQUESTS, head->by_proxy);
    if (fits && !head->ends_at_close &&
        parts_are_of_one_version(remainder->response, head->status, head->fields))
        download_skip_to_rest(download, part.span.start);
    else
        fail(remainder);
}

static bool on_body(void *context, struct str bytes)
{
    struct download *download = ((struct remainder *)context)->download;
    bool taken = download->state == DOWNLOAD_FAILED || download_write(download, bytes);

    if (taken)
        worker_count(download->worker, COUNT_ORIGIN_BYTES, bytes.len);
    return taken;
}

static void on_done(void *context, const struct failure *failure, struct fields trailer)
{
    struct remainder *remainder = context;

    count_unanswered(remainder->download->worker, remainder->download->transfer);
    if (failure == NULL && remainder->download->to_skip > 0)
        fail(remainder);
    else
        download_end(remainder->download, failure, trailer);
}

void remainder_fetch(struct remainder *remainder)
{
    static const struct transfer_handler handler = {
        .head = on_head, .body = on_body, .done = on_done};
    struct download *download = remainder->download;
    struct field_list fields = {0};
    /* One byte again, in case all had come: a range beyond the end would be refused. */
    uint64_t from = MAX(download->intake.arrived, 1) - 1;

    forwarding_select_request_fields(&remainder->client->head, CACHE_CONDITIONS | RANGE_FIELDS,
                                     download->worker->commons->name, &fields);
    buf_printf(field_list_begin(&fields, FIELD_RANGE), "bytes=%" PRIu64 "-", from);
    field_list_end(&fields);
    field_list_add_known(&fields, FIELD_IF_RANGE, parts_validator(remainder->response));
    download->transfer =
        ask_origin(download->worker, remainder->client, fields_of(&fields), &handler, remainder);
    field_list_free(&fields);
}
