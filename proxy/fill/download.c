#include "proxy/fill/download.h"

#include "base/clock.h"
#include "base/log.h"
#include "proxy/http/forwarding.h"

#define LONGEST_LOGGED_PATH 400

void download_open(struct download *download, struct worker *worker, struct task *owner)
{
    *download = (struct download){
        .worker = worker,
        .owner = owner,
        .sent_ms = clock_wall_ms(),
        .sent_us = clock_steady_us(),
    };
}

void download_close(struct download *download)
{
    transfer_close(download->transfer);
    download->transfer = NULL;
    intake_close(&download->intake);
    checksum_close(download->checksum);
    download->checksum = NULL;
}

void download_verify(struct download *download, const struct inquiry *inquiry)
{
    download->checksum = checksum_open(inquiry->digest);
    download->named = inquiry;
    download->intake.withheld = true;
}

bool download_is_withheld(const struct download *download)
{
    return download->checksum != NULL && download->state != DOWNLOAD_COMPLETE &&
           intake_is_keeping(&download->intake);
}

void download_reopen(struct download *download)
{
    transfer_close(download->transfer);
    download->transfer = NULL;
    download->state = DOWNLOAD_RECEIVING;
}

void download_skip_to_rest(struct download *download, uint64_t offset)
{
    download->to_skip = download->intake.arrived - offset;
}

void download_move_to(struct download *download, enum download_state state)
{
    download->state = state;
    task_post(download->owner);
}

/* Fails the download unless the body, ending with `last`, is what its URL names. */
static bool passes_checksum(struct download *download, struct str last)
{
    struct buf found = {0};

    if (download->checksum == NULL || checksum_matches_with(download->checksum, last, &found))
        return true;

    const struct url *url = &download->named->url;
    struct str query = url->path; /* It may be a signature, and stays out of the log. */
    struct str path = str_cut(&query, '?');

    log_warning("%.*s%.*s does not match its digest, and is not stored: its body has %s",
                STR_ARG(url->authority), STR_ARG(str_first(path, LONGEST_LOGGED_PATH)),
                buf_text(&found));
    worker_count(download->worker, COUNT_DIGEST_MISMATCHES, 1);
    (void)fail_with(&download->failure, FAULT_WRONG_DIGEST,
                    "what %.*s sent does not match the digest in the URL", STR_ARG(url->authority));
    download_move_to(download, DOWNLOAD_FAILED);
    buf_free(&found);
    return false;
}

/* A client that knows the length takes the last byte for success, so the check comes before it. */
static bool write_verified(struct download *download, struct str bytes)
{
    struct intake *intake = &download->intake;
    bool ends = intake->arrived + bytes.len >= stream_length(intake->stream);

    if (download->state == DOWNLOAD_FAILED || (ends && !passes_checksum(download, bytes)))
        return true;
    if (!intake_write(intake, bytes))
        return false;
    checksum_add(download->checksum, bytes);
    return true;
}

bool download_write(struct download *download, struct str bytes)
{
    struct str fresh = str_skip(bytes, download->to_skip);
    bool taken =
        fresh.len == 0 || (download->checksum != NULL ? write_verified(download, fresh)
                                                      : intake_write(&download->intake, fresh));

    if (taken)
        download->to_skip -= bytes.len - fresh.len;
    /* It has outgrown the store, and no reader is there to wake us. */
    if (!taken && intake_is_unwanted(&download->intake))
        task_post(download->owner);
    return taken;
}

void download_end(struct download *download, const struct failure *failure, struct fields trailer)
{
    struct field_list passed_on = {0};

    if (download->state == DOWNLOAD_COMPLETE || download->state == DOWNLOAD_FAILED)
        return;
    if (failure != NULL) {
        download->failure = *failure;
        download_move_to(download, DOWNLOAD_FAILED);
        return;
    }
    if (!passes_checksum(download, STR("")))
        return;
    forwarding_select_response_fields(trailer, &passed_on);
    download->has_trailer = passed_on.count > 0;
    if (download->intake.stream != NULL)
        download->stored =
            intake_finish(&download->intake, buf_str(&passed_on.packed), clock_steady_us());
    field_list_free(&passed_on);
    download_move_to(download, DOWNLOAD_COMPLETE);
}

struct head_limits response_limits(const struct settings *settings)
{
    return (struct head_limits){settings->limits.head_size, settings->limits.fields};
}

void count_unanswered(struct worker *worker, const struct transfer *transfer)
{
    worker_count(worker, COUNT_ORIGIN_TLS_FAILURES, transfer_failed_in_tls(transfer));
    if (!transfer_is_by_proxy(transfer) || transfer_had_head(transfer))
        return;
    worker_count(worker, COUNT_PROXY_REQUESTS, 1);
    worker_count(worker, COUNT_PROXY_FAILURES, 1);
}

struct transfer *ask_origin(struct worker *worker, const struct inquiry *inquiry,
                            struct fields fields, const struct transfer_handler *handler,
                            void *context)
{
    const struct settings *settings = worker->commons->settings;
    const struct request_head *request = &inquiry->head;
    struct buf target = {0};

    forwarding_write_target(request, &inquiry->url, &target);

    struct transfer_order order = {
        .host = inquiry->url.host,
        .port = inquiry->url.port,
        .is_https = inquiry->url.is_https,
        .authority = inquiry->url.authority,
        .method = request->method,
        .method_name = buf_text(&request->method_name),
        .target = buf_text(&target),
        .fields = fields,
        .upload = request->framing,
        .limits = response_limits(settings),
        .timeouts = {settings->timeouts.connect_ms, settings->timeouts.origin_ms, 0},
        .rules = inquiry->rules,
        .client = &inquiry->client,
        .pacer = worker->commons->pacer,
    };
    struct transfer *transfer = transfer_start(worker->fetcher, &order, handler, context);

    worker_count(worker, COUNT_ORIGIN_REQUESTS, !inquiry_is_offline(inquiry));
    buf_free(&target);
    return transfer;
}
