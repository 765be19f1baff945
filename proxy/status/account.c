#include "proxy/status/account.h"

#include "base/clock.h"
#include "placement/saving.h"
#include "proxy/log/log_line.h"
#include "proxy/settings.h"
#include "proxy/status/host_sketch.h"

/* NO_CACHE if it came from the origin. */
static uint32_t serving_cache(const struct disposition *disposition,
                              const struct settings *settings)
{
    enum body_source source = body_source_of(disposition->outcome);
    const char *peer = disposition->peer != NULL ? disposition->peer : disposition->parent;

    if (source == FROM_PEER && peer != NULL)
        return tree_find_cache(settings->group.tree, str_from(peer));
    return source == FROM_LOCAL ? settings->group.self : NO_CACHE;
}

static void count_saving(const struct account *account, struct worker *worker, uint64_t bytes)
{
    const struct settings *settings = worker->commons->settings;
    const struct disposition *disposition = &account->disposition;

    if (!settings->group.joined || account->inquiry->head.method != METHOD_GET ||
        disposition->unstorable || body_source_of(disposition->outcome) == FROM_NONE)
        return;

    double weight = objective_weight(settings->cache.objective, bytes);
    double saving = saving_of_source(settings->group.tree, settings->group.self,
                                     serving_cache(disposition, settings));

    counter_add(&worker->counters.storable_requests, 1);
    counter_add_real(&worker->counters.storable_weight, weight);
    counter_add_real(&worker->counters.saved_weight, weight * saving);
}

void account_record(const struct account *account, struct worker *worker,
                    struct account_result result)
{
    const struct request_head *head = &account->inquiry->head;
    enum outcome outcome = account->disposition.outcome;

    host_sketch_count(worker->hosts, account->inquiry->url.host, outcome, result.bytes);
    if (account->inquiry->rule != NULL)
        atomic_fetch_add_explicit(&account->inquiry->rule->requests, 1, memory_order_relaxed);
    count_saving(account, worker, result.bytes);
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
        .user = buf_str(&account->inquiry->user),
        .content_type = result.content_type,
    };

    buf_truncate(&worker->scratch, 0);
    log_line_write(&line, &worker->commons->settings->log_style, &worker->scratch);
    log_file_add(worker->commons->access_log, worker->number, now_us, buf_str(&worker->scratch));
}
