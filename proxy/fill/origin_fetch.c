#include "proxy/fill/origin_fetch.h"

#include "base/clock.h"
#include "proxy/fill/origin_response.h"
#include "proxy/fill/unkept.h"
#include "proxy/http/conditions.h"
#include "proxy/http/date.h"
#include "proxy/http/forwarding.h"
#include "proxy/http/stored.h"
#include "proxy/slices/slicer.h"

static void on_head(void *context, const struct transfer_head *head)
{
    struct origin_fetch *fetch = context;
    int64_t now_ms = clock_wall_ms();

    fetch->status = head->status;
    fetch->sent_status = head->status;
    fetch->minor_version = head->minor_version;
    fetch->length = head->length;
    fetch->server = head->server;
    fetch->by_proxy = head->by_proxy;
    fetch->proxy = transfer_far_end(fetch->download.transfer);
    worker_count(fetch->download.worker, COUNT_PROXY_REQUESTS, head->by_proxy);
    fetch->ends_at_close = head->ends_at_close;
    fetch->range_ignored =
        head->status == 200 && !fetch->in_background &&
        (fetch->inquiry->head.fields.present & RANGE_FIELDS) == FIELD_BIT(FIELD_RANGE);
    forwarding_select_response_fields(head->fields, &fetch->fields);
    if (!fields_have(fields_of(&fetch->fields), FIELD_DATE))
        field_list_add_date(&fetch->fields, now_ms);
    origin_response_take(fetch, head, now_ms);
    download_move_to(&fetch->download,
                     fetch->sliced != NULL ? DOWNLOAD_COMPLETE : DOWNLOAD_RECEIVING);
}

static void on_interim(void *context, const struct transfer_head *head)
{
    struct origin_fetch *fetch = context;
    struct reply interim = {.status = head->status};

    /* A client that wants a 100 gets it when the upload is first read. */
    if (fetch->exchange == NULL || head->status == 100)
        return;
    forwarding_select_response_fields(head->fields, &interim.added);
    forwarding_add_via(&interim.added, head->minor_version, fetch->download.worker->commons->name);
    exchange_send_interim(fetch->exchange, &interim);
    reply_free(&interim);
}

static bool on_body(void *context, struct str bytes)
{
    struct origin_fetch *fetch = context;
    struct download *download = &fetch->download;
    bool taken = download->intake.stream == NULL || download_write(download, bytes);

    if (taken)
        worker_count(download->worker,
                     forward_was_made(&fetch->forward) ? COUNT_FORWARD_BYTES : COUNT_ORIGIN_BYTES,
                     bytes.len);
    return taken;
}

static struct read_result on_upload(void *context, char *out, size_t max)
{
    struct origin_fetch *fetch = context;

    if (fetch->exchange != NULL)
        exchange_invite_upload(fetch->exchange);
    return content_read(&fetch->upload, out, max);
}

static void on_done(void *context, const struct failure *failure, struct fields trailer)
{
    struct origin_fetch *fetch = context;

    count_unanswered(fetch->download.worker, fetch->download.transfer);
    forward_end(&fetch->forward, failure);
    download_end(&fetch->download, failure, trailer);
}

static void on_parents_head(void *context, const struct transfer_head *sent)
{
    struct origin_fetch *fetch = context;
    struct transfer_head head = *sent;
    struct failure failure;

    if (forward_take_head(&fetch->forward, &head, &failure))
        on_head(fetch, &head);
    else
        download_end(&fetch->download, &failure, (struct fields){0});
}

static const struct transfer_handler parent_handler = {
    .interim = on_interim,
    .head = on_parents_head,
    .body = on_body,
    .done = on_done,
};

static const struct transfer_handler handler = {
    .upload = on_upload,
    .interim = on_interim,
    .head = on_head,
    .body = on_body,
    .done = on_done,
};

static void select_request_fields(struct origin_fetch *fetch, bool widens,
                                  struct field_list *fields)
{
    bool replaces_conditions = fetch->validating || (widens && fetch->inquiry->renews);
    uint64_t left_out = replaces_conditions ? CACHE_CONDITIONS : 0;
    struct buf range = {0};

    fetch->widened = widens && fetch->inquiry->digest.len == 0 &&
                     parts_write_widened_range(inquiry_fields(fetch->inquiry), &range);
    if (fetch->widened)
        left_out |= FIELD_BIT(FIELD_RANGE);
    if (fetch->in_background)
        left_out = CACHE_CONDITIONS | RANGE_FIELDS;
    forwarding_select_request_fields(&fetch->inquiry->head, left_out,
                                     fetch->download.worker->commons->name, fields);
    if (fetch->widened)
        field_list_add_known(fields, FIELD_RANGE, buf_str(&range));
    if (fetch->validating)
        conditions_add_validators(stored_of(fetch->stale).fields, fields);
    /* The origin sees our conditions or our range, and so cannot answer the client's. */
    fetch->negotiable = replaces_conditions || fetch->widened;
    buf_free(&range);
}

void origin_fetch_start(struct origin_fetch *fetch, struct worker *worker, struct task *owner,
                        const struct origin_order *order)
{
    struct field_list fields = {0};

    *fetch = (struct origin_fetch){
        .exchange = order->exchange,
        .storability = UNSTORABLE_STATUS,
        .inquiry = order->inquiry,
        .stale = order->stale,
        .only_relays = order->only_relays,
        .in_background = order->exchange == NULL,
        .validating = order->stale != NULL && has_validator(stored_of(order->stale).fields),
    };
    download_open(&fetch->download, worker, owner);
    if (order->exchange != NULL)
        exchange_read_upload(order->exchange, &fetch->upload, owner);
    select_request_fields(fetch, order->widens && !fetch->in_background, &fields);

    struct forward_order call = {order->parent, order->inquiry, &fields, order->stale != NULL};

    fetch->download.transfer =
        order->parent != NO_CACHE
            ? forward_start(&fetch->forward, worker, &call, &parent_handler, fetch)
            : ask_origin(worker, order->inquiry, fields_of(&fields), &handler, fetch);
    field_list_free(&fields);
}

void origin_fetch_close(struct origin_fetch *fetch)
{
    if (fetch->inquiry != NULL)
        unkept_note_fetch(fetch->download.worker->commons->unkept, fetch);
    fetch->inquiry = NULL;
    download_close(&fetch->download);
    forward_close(&fetch->forward);
    content_free(&fetch->upload);
    field_list_free(&fetch->fields);
    entry_release(fetch->refreshed);
    fetch->refreshed = NULL;
    entry_release(fetch->sliced);
    fetch->sliced = NULL;
    slicer_disown(fetch->slicer);
    fetch->slicer = NULL;
}

struct answer origin_fetch_answer(struct origin_fetch *fetch)
{
    const struct download *download = &fetch->download;
    struct answer answer = {
        .status = fetch->status,
        .minor_version = fetch->minor_version,
        .fields = fields_of(&fetch->fields),
        .length = fetch->length,
        .stream = download->intake.stream,
        .sliced = fetch->sliced,
        .slicer = &fetch->slicer,
        .part = fetch->part.span,
        .negotiable = fetch->negotiable,
        .pedigree = fetch->forward.waybill.pedigree,
    };

    answer.pedigree.origin = fetch->server;
    answer.pedigree.ends_at_close = fetch->ends_at_close;
    if (fetch->verdict == ORIGIN_EXCUSED)
        return answer_of_entry(fetch->stale);
    if (fetch->verdict == ORIGIN_CONFIRMED) {
        struct answer old =
            answer_of_entry(fetch->refreshed != NULL ? fetch->refreshed : fetch->stale);

        answer.status = old.status;
        answer.length = old.length;
        answer.body = old.body;
        answer.sliced = old.sliced;
    } else if (download->intake.body != NULL && !download->has_trailer) {
        answer.body = download->intake.body; /* Only a stream can carry a trailer. */
        if (answer.part.length == 0)
            answer.length = body_length(answer.body);
    }
    return answer;
}

bool origin_fetch_is_nearly_done(const struct origin_fetch *fetch)
{
    return fetch->forward.waybill.is_whole && fetch->download.intake.entry != NULL &&
           fetch->length <= SLICE_SIZE;
}

bool origin_fetch_resume(struct origin_fetch *fetch)
{
    struct download *download = &fetch->download;
    struct fields response = fields_of(&fetch->fields);

    if (!forward_was_made(&fetch->forward) || fetch->remainder.download != NULL ||
        download->intake.stream == NULL || intake_is_unwanted(&download->intake) ||
        fetch->sent_status != 200 || fetch->storability != STORABLE ||
        !parts_have_strong_validator(response, clock_wall_ms() / SECOND_MS))
        return false;
    download_reopen(download);
    worker_count(download->worker, COUNT_RESUMPTIONS, 1);
    fetch->remainder = (struct remainder){download, fetch->inquiry, response};
    remainder_fetch(&fetch->remainder);
    return true;
}
