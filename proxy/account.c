#include "proxy/account.h"

#include "base/clock.h"
#include "proxy/log_line.h"

void account_record(const struct account *account, struct worker *worker,
                    struct account_result result)
{
    const struct request_head *head = &account->inquiry->head;
    enum outcome outcome = account->disposition.outcome;

    counter_add(&worker->counters.requests[outcome], 1);
    counter_add(&worker->counters.bytes[outcome], result.bytes);
    if (worker->commons->access_log == NULL)
        return;

    int64_t now_us = clock_steady_us();
    struct log_line line = {
        .ended_ms = clock_wall_ms(),
        .elapsed_ms = (now_us - account->started_us) / 1000,
        .client = account->inquiry->client,
        .disposition = &account->disposition,
        .aborted = !result.completed,
        .status = result.status,
        .bytes = result.bytes,
        .method = buf_str(&head->method_name),
        .target = buf_str(&head->target),
        .minor_version = head->minor_version,
        .request_fields = inquiry_fields(account->inquiry),
        .user = account->user != NULL ? str_from(user_name(account->user)) : STR(""),
        .content_type = result.content_type,
    };

    buf_truncate(&worker->scratch, 0);
    log_line_write(&line, &worker->commons->settings->log_style, &worker->scratch);
    log_file_add(worker->commons->access_log, worker->number, now_us, buf_str(&worker->scratch));
}
