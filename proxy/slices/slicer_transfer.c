/* proxy/slices/slicer_transfer.c - asks for a run of slices, and checks that what comes is of the
 * stored version. */
#include <inttypes.h>

#include "base/clock.h"
#include "proxy/fetch/unreachable.h"
#include "proxy/fill/download.h"
#include "proxy/http/conditions.h"
#include "proxy/http/forwarding.h"
#include "proxy/slices/slicer_private.h"

static bool on_body(void *context, struct str bytes)
{
    struct slicer *slicer = context;

    if (slicer->waiting.len > 0 || slicer->failed || slicer->next == slicer->run.end)
        return false;
    worker_count(slicer->worker, slicer->parent != NULL ? COUNT_FORWARD_BYTES : COUNT_ORIGIN_BYTES,
                 bytes.len);
    buf_add_str(&slicer->waiting, slicer_cut(slicer, bytes));
    if (slicer->waiting.len > 0)
        task_post(&slicer->step);
    return true;
}

static void note_proxy(struct slicer *slicer)
{
    slicer->by_proxy = transfer_is_by_proxy(slicer->transfer);
    slicer->proxy = transfer_far_end(slicer->transfer);
}

/* Then it sends no If-Range, to which another mirror would answer with the whole file. */
static bool goes_by_date(const struct slicer *slicer)
{
    struct stored stored = stored_of(slicer->sliced.head);

    return (stored.treatment.keying & KEYING_MERGED) != 0 &&
           parts_have_strong_date(stored.fields, slicer->asked_ms / SECOND_MS);
}

static bool is_of_stored_version(const struct slicer *slicer, const struct transfer_head *head)
{
    struct fields stored = stored_of(slicer->sliced.head).fields;

    return goes_by_date(slicer) ? parts_are_of_one_mirrored_file(stored, head->fields)
                                : parts_are_of_one_version(stored, head->status, head->fields);
}

static void on_head(void *context, const struct transfer_head *head)
{
    struct slicer *slicer = context;
    const struct inquiry *inquiry = slicer->sliced.inquiry;
    struct directives directives = directives_of_response(head->fields);
    struct part part;

    slicer->server = head->server;
    note_proxy(slicer);
    worker_count(slicer->worker, COUNT_PROXY_REQUESTS, head->by_proxy);
    /* An origin that ignores the range sends the whole, which will do. */
    if (part_of_response(head->status, head->fields, head->length, &part) &&
        part.total == slicer->sliced.length &&
        part_covers(&part, sliced_span(&slicer->sliced, slicer->next)) &&
        is_of_stored_version(slicer, head) &&
        (inquiry->treatment.shares_private || (!directives.is_private && !directives.no_store))) {
        slicer->offset = part.span.start;
        return;
    }
    slicer->failed = true;
    /* A parent may be the one that has the old version. */
    slicer->found_change = head->status < 500 && slicer->parent == NULL;
    (void)fail_with(&slicer->failure, FAULT_BAD_RESPONSE,
                    "%.*s answered %u, and not with the missing part of the stored version",
                    STR_ARG(inquiry->url.authority), head->status);
    if (slicer->found_change)
        store_purge(slicer_store(slicer), inquiry->id, buf_str(&inquiry->key), clock_steady_us());
    task_post(&slicer->step);
}

static void on_done(void *context, const struct failure *failure, struct fields trailer)
{
    struct slicer *slicer = context;

    (void)trailer;
    count_unanswered(slicer->worker, slicer->transfer);
    forward_end(&slicer->forward, failure);
    if (failure != NULL && !slicer->failed)
        slicer->failure = *failure;
    transfer_close(slicer->transfer);
    slicer->transfer = NULL;
    task_post(&slicer->step);
}

static const struct transfer_handler handler = {.head = on_head, .body = on_body, .done = on_done};

static void on_parents_head(void *context, const struct transfer_head *sent)
{
    struct slicer *slicer = context;
    struct transfer_head head = *sent;
    struct failure failure;

    if (forward_take_head(&slicer->forward, &head, &failure)) {
        on_head(slicer, &head);
        if (slicer->failed)
            slicer->forward.verdict = PARENT_DECLINED;
        return;
    }
    slicer->failure = failure;
    slicer->failed = true;
    task_post(&slicer->step);
}

static const struct transfer_handler parent_handler = {
    .head = on_parents_head, .body = on_body, .done = on_done};

void slicer_ask(struct slicer *slicer, uint32_t parent)
{
    struct worker *worker = slicer->worker;
    const struct sliced *sliced = &slicer->sliced;
    struct field_list fields = {0};
    struct span span = slices_span(slicer->run, sliced->length);

    forwarding_select_request_fields(&sliced->inquiry->head, CACHE_CONDITIONS | RANGE_FIELDS,
                                     worker->commons->name, &fields);
    buf_printf(field_list_begin(&fields, FIELD_RANGE), "bytes=%" PRIu64 "-%" PRIu64, span.start,
               span.start + span.length - 1);
    field_list_end(&fields);
    if (!goes_by_date(slicer))
        field_list_add_known(&fields, FIELD_IF_RANGE,
                             parts_validator(stored_of(sliced->head).fields));

    struct forward_order call = {.parent = parent, .inquiry = sliced->inquiry, .fields = &fields};

    slicer->transfer =
        parent != NO_CACHE
            ? forward_start(&slicer->forward, worker, &call, &parent_handler, slicer)
            : ask_origin(worker, sliced->inquiry, fields_of(&fields), &handler, slicer);
    field_list_free(&fields);
}

void slicer_adopt_transfer(struct slicer *slicer, struct transfer *transfer)
{
    slicer->transfer = transfer;
    note_proxy(slicer);
    transfer_hand_over(transfer, &handler, slicer);
}
