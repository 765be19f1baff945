#include "replay/live/replayer.h"

#include <inttypes.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/list.h"
#include "base/units.h"
#include "replay/live/trial.h"

#define TICK_US INT64_C(100000)
#define PROBE_TIMEOUT_MS (5 * SECOND_MS)
/* Waiting out every request to frozen proxies would take days. */
#define TIMEOUTS_TO_GIVE_UP 3

struct slot {
    struct trial trial;
    size_t request;
    uint32_t object;
    size_t proxy;
    struct list link; /* In `idle` or `busy`. */
};

struct replayer {
    const struct trace *trace;
    const struct replay_settings *settings;
    const struct replay_observer *observer;
    struct results *results;
    struct origin *origin;
    CURLM *multi;
    struct slot *slots;
    struct list idle;
    struct list busy;
    unsigned *timeouts_in_a_row; /* By proxy. */
    size_t next_request;
    struct trace_cursor cursor; /* Its batch holds the next request. */
    int64_t started_us;
    int64_t next_tick_us;
};

static const struct trace_request *upcoming(const struct replayer *replayer)
{
    return &replayer->cursor.batch[replayer->next_request % TRACE_BATCH];
}

static int64_t next_due_us(const struct replayer *replayer)
{
    double speed = replayer->settings->speed;

    if (speed <= 0)
        return replayer->started_us;

    double log_us = (double)(upcoming(replayer)->time_ms - replayer->trace->first_time_ms) * 1e3;

    return replayer->started_us + (int64_t)MIN(log_us / speed, 0x1p62);
}

static bool has_request_and_room(const struct replayer *replayer)
{
    return replayer->next_request < replayer->trace->request_count &&
           !list_is_empty(&replayer->idle);
}

static CURLMcode start_next(struct replayer *replayer)
{
    const struct replay_settings *settings = replayer->settings;
    const struct trace_request *request = upcoming(replayer);
    struct origin_object object = origin_describe(replayer->origin, request->object);
    struct slot *slot = CONTAINER_OF(list_pop(&replayer->idle), struct slot, link);

    slot->request = replayer->next_request++;
    slot->object = request->object;
    slot->proxy = replayer->trace->clients.at[request->client]->hash % settings->proxy_count;
    if (replayer->next_request == replayer->cursor.next)
        (void)trace_next_batch(&replayer->cursor);
    trial_prepare(&slot->trial, settings->proxies[slot->proxy], &object);
    list_append(&replayer->busy, &slot->link);
    return curl_multi_add_handle(replayer->multi, slot->trial.easy);
}

static CURLMcode start_due_requests(struct replayer *replayer)
{
    struct results *results = replayer->results;
    int64_t now_us = clock_steady_us();
    CURLMcode code = CURLM_OK;

    while (code == CURLM_OK && has_request_and_room(replayer)) {
        int64_t lag_us = now_us - next_due_us(replayer);

        if (lag_us < 0)
            break;
        if (replayer->settings->speed > 0)
            results->max_lag_us = MAX(results->max_lag_us, lag_us);
        code = start_next(replayer);
    }
    return code;
}

static void count_error(struct proxy_results *proxy, const struct trial *trial,
                        const struct error *why)
{
    int64_t end_ms = clock_wall_ms();
    int64_t start_ms = end_ms - (clock_steady_us() - trial->started_us) / 1000;

    proxy->counts.errors++;
    spells_add(&proxy->error_spells, trial->status, start_ms, end_ms, str_from(why->text));
}

static void record(struct replayer *replayer, const struct slot *slot, enum verdict outcome,
                   const struct error *why)
{
    const struct trace *trace = replayer->trace;
    struct results *results = replayer->results;
    struct proxy_results *proxy = &results->proxies[slot->proxy];

    proxy->counts.requests++;
    if (outcome == VERDICT_RIGHT) {
        proxy->counts.by_source[source_of(&slot->trial.claims)]++;
        proxy->counts.bytes += slot->trial.received;
        results_add_latency(results, slot->trial.heard_us - slot->trial.started_us);
        return;
    }
    if (outcome == VERDICT_WRONG_BODY)
        proxy->counts.wrong_bodies++;
    else
        count_error(proxy, &slot->trial, why);
    samples_add(&results->failures, trace->objects.at[slot->object]->name,
                "request %zu through %s: %s; sent as %s, logged as", slot->request + 1,
                proxy->address, why->text, slot->trial.object.url);
}

static void release(struct replayer *replayer, struct slot *slot)
{
    (void)curl_multi_remove_handle(replayer->multi, slot->trial.easy);
    list_remove(&slot->link);
    list_append(&replayer->idle, &slot->link);
}

static void collect_finished(struct replayer *replayer)
{
    int left = 0;

    for (CURLMsg *message; (message = curl_multi_info_read(replayer->multi, &left)) != NULL;) {
        void *context = NULL;
        struct error why;

        (void)curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &context);

        struct slot *slot = context;

        record(replayer, slot, trial_judge(&slot->trial, message->data.result, &why), &why);
        replayer->timeouts_in_a_row[slot->proxy] = 0;
        release(replayer, slot);
    }
}

static void expire_silent(struct replayer *replayer, int64_t now_us)
{
    int64_t timeout_ms = replayer->settings->timeout_ms;

    LIST_EACH (link, &replayer->busy) {
        struct slot *slot = CONTAINER_OF(link, struct slot, link);
        struct error why;

        if ((now_us - slot->trial.heard_us) / 1000 < timeout_ms)
            continue;
        error_format(&why, "the proxy was silent for %s", format_duration(timeout_ms).text);
        record(replayer, slot, VERDICT_ERROR, &why);
        replayer->timeouts_in_a_row[slot->proxy]++;
        release(replayer, slot);
    }
}

static bool all_proxies_are_frozen(const struct replayer *replayer)
{
    for (size_t i = 0; i < replayer->settings->proxy_count; i++) {
        if (replayer->timeouts_in_a_row[i] < TIMEOUTS_TO_GIVE_UP)
            return false;
    }
    return true;
}

static void update_totals(struct replayer *replayer, int64_t now_us)
{
    replayer->results->origin = origin_counts(replayer->origin);
    replayer->results->elapsed_us = now_us - replayer->started_us;
}

static bool has_work(const struct replayer *replayer)
{
    return replayer->results->end == REPLAY_COMPLETE &&
           (replayer->next_request < replayer->trace->request_count ||
            !list_is_empty(&replayer->busy));
}

static void tick_if_due(struct replayer *replayer)
{
    int64_t now_us = clock_steady_us();

    if (now_us < replayer->next_tick_us)
        return;
    replayer->next_tick_us = now_us + TICK_US;
    expire_silent(replayer, now_us);
    if (has_work(replayer) && all_proxies_are_frozen(replayer))
        replayer->results->end = REPLAY_ABANDONED;
    update_totals(replayer, now_us);
    replayer->observer->progress(replayer->observer->context, replayer->results);
}

static CURLMcode wait_for_events(struct replayer *replayer)
{
    struct curl_waitfd stop = {.fd = replayer->observer->stop_fd, .events = CURL_WAIT_POLLIN};
    int64_t until_us = replayer->next_tick_us;

    if (has_request_and_room(replayer))
        until_us = MIN(until_us, next_due_us(replayer));

    int64_t wait_ms = (until_us - clock_steady_us() + 999) / 1000;
    CURLMcode code = curl_multi_poll(replayer->multi, &stop, 1, (int)MAX(wait_ms, 0), NULL);

    if (stop.revents != 0)
        replayer->results->end = REPLAY_INTERRUPTED;
    return code;
}

static CURLMcode take_turn(struct replayer *replayer)
{
    int running = 0;
    CURLMcode code = start_due_requests(replayer);

    if (code == CURLM_OK)
        code = wait_for_events(replayer);
    if (code == CURLM_OK)
        code = curl_multi_perform(replayer->multi, &running);
    collect_finished(replayer);
    tick_if_due(replayer);
    return code;
}

static bool play(struct replayer *replayer, struct error *err)
{
    CURLMcode code = CURLM_OK;

    replayer->started_us = clock_steady_us();
    replayer->next_tick_us = replayer->started_us + TICK_US;
    while (code == CURLM_OK && has_work(replayer))
        code = take_turn(replayer);
    update_totals(replayer, clock_steady_us());
    return code == CURLM_OK || error_set(err, "libcurl failed: %s", curl_multi_strerror(code));
}

static bool set_up(struct replayer *replayer, struct error *err)
{
    const struct replay_settings *settings = replayer->settings;

    for (size_t i = 0; i < settings->proxy_count; i++) {
        if (!trial_probe(settings->proxies[i], PROBE_TIMEOUT_MS, err))
            return false;
    }
    replayer->origin = origin_open(replayer->trace, &settings->origin, err);
    if (replayer->origin == NULL)
        return false;
    replayer->results->origin_address = origin_address(replayer->origin);
    replayer->multi = curl_multi_init();
    if (replayer->multi == NULL)
        return error_set(err, "cannot start libcurl");
    /* Any one proxy may get all the requests for a while. */
    (void)curl_multi_setopt(replayer->multi, CURLMOPT_MAXCONNECTS,
                            (long)(settings->concurrency * settings->proxy_count));
    for (size_t i = 0; i < settings->concurrency; i++) {
        struct slot *slot = &replayer->slots[i];

        if (!trial_open(&slot->trial, err))
            return false;
        (void)curl_easy_setopt(slot->trial.easy, CURLOPT_PRIVATE, slot);
        list_append(&replayer->idle, &slot->link);
    }
    return true;
}

static void tear_down(struct replayer *replayer)
{
    LIST_EACH (link, &replayer->busy)
        release(replayer, CONTAINER_OF(link, struct slot, link));
    for (size_t i = 0; i < replayer->settings->concurrency; i++)
        trial_close(&replayer->slots[i].trial);
    if (replayer->multi != NULL)
        (void)curl_multi_cleanup(replayer->multi);
    if (replayer->origin != NULL)
        origin_close(replayer->origin);
    free(replayer->slots);
    free(replayer->timeouts_in_a_row);
}

bool replayer_run(const struct trace *trace, const struct replay_settings *settings,
                  const struct replay_observer *observer, struct results *results,
                  struct error *err)
{
    if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
        return error_set(err, "cannot start libcurl");

    struct replayer replayer = {
        .trace = trace,
        .cursor = {.trace = trace},
        .settings = settings,
        .observer = observer,
        .results = results,
        .slots = xcalloc(settings->concurrency, sizeof(struct slot)),
        .timeouts_in_a_row = xcalloc(settings->proxy_count, sizeof(unsigned)),
    };

    (void)trace_next_batch(&replayer.cursor);
    list_init(&replayer.idle);
    list_init(&replayer.busy);

    bool ok = set_up(&replayer, err) && play(&replayer, err);

    tear_down(&replayer);
    curl_global_cleanup();
    return ok;
}
