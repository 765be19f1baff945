#include "proxy/fill.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/keeper.h"
#include "proxy/origin_fetch.h"
#include "proxy/peer/climb.h"
#include "proxy/peer/get.h"
#include "proxy/peer/neighbours.h"
#include "proxy/publish/leases.h"
#include "proxy/stored.h"

struct fill {
    struct job job;
    struct worker *worker;
    struct task step;
    struct fill_order order;
    bool answered;

    struct peer_choice peers;
    struct climb climb;
    bool resumed_at_origin;
    struct peer_get from_peer;
    struct origin_fetch from_origin;
    struct download *download; /* Of one of those two. */
};

static bool asks_origin(const struct fill *fill)
{
    return fill->download == &fill->from_origin.download;
}

static bool asks_parent(const struct fill *fill)
{
    return asks_origin(fill) && forward_was_made(&fill->from_origin.forward);
}

static void settle_claim(struct fill *fill, struct entry *found)
{
    if (fill->order.claim != NULL)
        claims_settle(fill->worker->commons->claims, fill->order.claim, found);
    fill->order.claim = NULL;
}

static void destroy(struct fill *fill)
{
    settle_claim(fill, NULL);
    climb_close(&fill->climb);
    peer_get_close(&fill->from_peer);
    origin_fetch_close(&fill->from_origin);
    task_cancel(&fill->step);
    job_end(&fill->job);
    entry_release(fill->order.stale);
    inquiry_release(fill->order.inquiry);
    free(fill);
}

static void forget_client(struct fill *fill)
{
    fill->order.answered = NULL;
    fill->order.exchange = NULL;
    fill->from_origin.exchange = NULL;
}

static void tell_client(struct fill *fill, const struct fill_result *result)
{
    fill->answered = true;
    if (fill->order.answered != NULL)
        fill->order.answered(fill->order.context, result);
    forget_client(fill);
}

static void fail_without_asking(struct fill *fill, const char *why)
{
    download_open(fill->download, fill->worker, &fill->step);
    (void)fail_with(&fill->download->failure, FAULT_NOT_STORED, "%s", why);
    download_move_to(fill->download, DOWNLOAD_FAILED);
}

static void ask_upstream(struct climb *climb)
{
    struct fill *fill = CONTAINER_OF(climb, struct fill, climb);
    const struct fill_order *order = &fill->order;
    struct origin_order origin = {order->inquiry, order->stale,        order->exchange,
                                  order->widens,  climb_parent(climb), order->passes_up};

    if (order->passes_up && climb_parent(climb) == NO_CACHE) {
        fail_without_asking(fill, "there is no parent to pass the request to");
        return;
    }
    origin_fetch_start(&fill->from_origin, fill->worker, &fill->step, &origin);
}

static void ask_next_source(struct fill *fill)
{
    const struct fill_order *order = &fill->order;

    peer_get_close(&fill->from_peer);

    uint32_t peer = next_peer(fill->worker, &fill->peers);

    if (peer != NO_CACHE) {
        fill->download = &fill->from_peer.download;
        peer_get_start(&fill->from_peer, fill->worker, &fill->step, peer, order->inquiry->id,
                       order->inquiry);
        return;
    }
    fill->download = &fill->from_origin.download;
    if (!order->inquiry->directives.only_if_cached) {
        fill->download->state = DOWNLOAD_ASKING;
        climb_vet(&fill->climb, ask_upstream);
        return;
    }
    fail_without_asking(fill, "it has no fresh copy, and the request says only-if-cached");
}

static int64_t seconds_stale(const struct entry *entry, int64_t now_ms)
{
    struct stored stored = stored_of(entry);

    return freshness_stale_s(&stored.freshness, now_ms);
}

/* apt tries for these, and does without them after a 404, but gives up after a 504. The origin's
 * own 404 is seldom one that can be stored. */
static bool is_probe_of_apt(const struct url *url)
{
    return str_ends_with(url->path, STR("/InRelease")) ||
           str_ends_with(url->path, STR("/Release.gpg"));
}

static void report_failure(struct fill *fill)
{
    struct failure *failure = &fill->download->failure;
    struct entry *stale = fill->order.stale;
    struct fill_result result = {.failure = failure, .disposition.outcome = OUTCOME_FAILED};
    struct answer answer;

    if (failure->fault == FAULT_OFFLINE && is_probe_of_apt(&fill->order.inquiry->url))
        failure->fault = FAULT_OFFLINE_PROBE;
    if (stale != NULL && fault_is_upstream(failure->fault) && !fault_is_unasked(failure->fault)) {
        struct stored stored = stored_of(stale);
        int64_t now_ms = clock_wall_ms();

        if (freshness_covers_failure(&stored.freshness, &fill->order.inquiry->directives, 0,
                                     now_ms)) {
            answer = answer_of_entry(stale);
            result.answer = &answer;
            result.disposition.outcome = OUTCOME_STALE_ON_ERROR;
            result.disposition.stale_s = seconds_stale(stale, now_ms);
        } else if (stored.freshness.never_stale) {
            failure->fault = FAULT_CANNOT_VALIDATE; /* RFC 9111, 5.2.2.2. */
        }
    }
    tell_client(fill, &result);
}

static struct disposition describe_origin_answer(const struct fill *fill)
{
    const struct origin_fetch *fetch = &fill->from_origin;
    struct disposition disposition = {
        .origin_status = fetch->sent_status,
        .has_server = true,
        .by_proxy = fetch->by_proxy,
        .server = fetch->by_proxy ? fetch->proxy : fetch->server,
    };

    switch (fetch->verdict) {
    case ORIGIN_ANSWERED:
    case ORIGIN_CONFUSED:
        disposition.outcome = fill->order.stale != NULL ? OUTCOME_CHANGED : OUTCOME_MISS;
        disposition.unstorable = fetch->storability != STORABLE;
        break;
    case ORIGIN_CONFIRMED:
        disposition.outcome = OUTCOME_UNCHANGED;
        break;
    case ORIGIN_EXCUSED:
        disposition.outcome = OUTCOME_STALE_ON_ERROR;
        disposition.stale_s = seconds_stale(fill->order.stale, clock_wall_ms());
        break;
    }
    if (asks_parent(fill))
        disposition.parent = forward_parent_name(&fetch->forward);
    if (disposition.outcome == OUTCOME_MISS && fetch->forward.waybill.pedigree.is_copy)
        disposition.outcome = OUTCOME_PEER;
    return disposition;
}

static bool is_reusable(const struct fill *fill, const struct entry *entry, int64_t now_ms)
{
    struct directives plain = directives_of_request((struct fields){0});

    return reuse_is_allowed(leases_judge(fill->worker->commons, entry, &plain, now_ms));
}

/* Whether the next answer is likely to be of no use to others either. It is not after an error, a
 * write that overtook the fetch, or a first response that had merely grown old on its way. */
static bool will_stay_unshareable(const struct fill *fill, const struct entry *found)
{
    const struct origin_fetch *fetch = &fill->from_origin;
    struct provenance asked = {fetch->download.sent_us, fetch->download.sent_us};

    if (asks_origin(fill) && fetch->sent_status == 206 && found == NULL)
        return true; /* Ranges have a claim key of their own. */
    if (!asks_origin(fill) || fetch->sent_status >= 500 ||
        fetch->storability == UNSTORABLE_REQUEST || fetch->storability == UNSTORABLE_STATUS)
        return false;
    if (found != NULL) /* A parent's copy may merely be at the end of its life. */
        return fill->order.stale != NULL && !fetch->forward.waybill.pedigree.is_copy;
    return fetch->storability != STORABLE ||
           !store_is_outdated(fill->worker->commons->store, fill->order.inquiry->id, asked);
}

static void teach_claims(const struct fill *fill, const struct entry *found)
{
    if (!fill->order.teaches_claims)
        return;

    bool shareable = found != NULL && is_reusable(fill, found, clock_wall_ms());

    if (shareable || will_stay_unshareable(fill, found))
        claims_note_answer(fill->worker->commons->claims, fill->order.claim_key, shareable,
                           clock_steady_ms());
}

static struct entry *found_entry(const struct fill *fill)
{
    struct entry *refreshed = fill->from_origin.refreshed;

    return refreshed != NULL ? refreshed : fill->download->intake.entry;
}

/* A small response is whole by now, and so is never announced as arriving. */
static void report_head(struct fill *fill)
{
    struct download *download = fill->download;
    struct answer answer;
    struct fill_result result = {.answer = &answer};

    if (asks_origin(fill)) {
        if (!asks_parent(fill))
            note_origin_answer(fill->worker, fill->order.inquiry, download->sent_us);
        result.trail = fields_of(&fill->from_origin.forward.trail);
        answer = origin_fetch_answer(&fill->from_origin);
        result.disposition = describe_origin_answer(fill);
    } else {
        answer = peer_get_answer(&fill->from_peer);
        result.disposition.outcome = OUTCOME_PEER;
        result.disposition.peer = peer_get_name(&fill->from_peer);
    }
    result.disposition.stored = download->state == DOWNLOAD_COMPLETE
                                    ? download->stored
                                    : intake_announce(&download->intake, clock_steady_us());

    struct entry *found = found_entry(fill);

    teach_claims(fill, found);
    tell_client(fill, &result); /* First, so that no other reader can run ahead of its start. */
    settle_claim(fill, found);
}

static bool is_over(const struct fill *fill)
{
    const struct download *download = fill->download;

    if (download->state == DOWNLOAD_COMPLETE || download->state == DOWNLOAD_FAILED)
        return true;
    return download->intake.stream == NULL || intake_is_unwanted(&download->intake);
}

static void ask_again_as_the_client_did(struct fill *fill)
{
    origin_fetch_close(&fill->from_origin);
    entry_release(fill->order.stale);
    fill->order.stale = NULL;
    fill->order.widens = false;
    fill->from_origin.verdict = ORIGIN_ANSWERED;
    ask_next_source(fill);
}

/* A parent has failed before the reply began. Returns whether another source is being tried. */
static bool bypass_parent(struct fill *fill)
{
    enum parent_verdict verdict = fill->from_origin.forward.verdict;

    if (verdict == PARENT_NOT_ASKED || verdict == PARENT_UNHELPED || fill->order.passes_up)
        return false;
    climb_bypass(&fill->climb, verdict);
    origin_fetch_close(&fill->from_origin);
    ask_upstream(&fill->climb);
    return true;
}

/* A peer has broken off after the reply began. Returns whether another source is being tried. */
static bool resume_elsewhere(struct fill *fill)
{
    if (asks_origin(fill))
        return origin_fetch_resume(&fill->from_origin);
    if (fill->resumed_at_origin || !peer_get_can_resume(&fill->from_peer) ||
        intake_is_unwanted(&fill->download->intake))
        return false;

    uint32_t peer = next_peer(fill->worker, &fill->peers);

    if (peer == NO_CACHE && fill->order.inquiry->directives.only_if_cached)
        return false;
    fill->resumed_at_origin = peer == NO_CACHE;
    peer_get_resume(&fill->from_peer, peer);
    return true;
}

static bool has_nothing_to_report(const struct fill *fill)
{
    enum download_state state = fill->download->state;

    if (state != DOWNLOAD_RECEIVING || fill->answered)
        return state == DOWNLOAD_ASKING;
    return asks_origin(fill) ? origin_fetch_is_nearly_done(&fill->from_origin)
                             : peer_get_is_nearly_done(&fill->from_peer);
}

static void on_step(struct task *task)
{
    struct fill *fill = CONTAINER_OF(task, struct fill, step);
    struct download *download = fill->download;

    if (download->transfer != NULL)
        transfer_resume(download->transfer);
    if (has_nothing_to_report(fill))
        return;
    if (fill->from_origin.verdict == ORIGIN_CONFUSED) {
        ask_again_as_the_client_did(fill);
        return;
    }
    if (!fill->answered && download->state != DOWNLOAD_FAILED) {
        report_head(fill);
    } else if (!fill->answered && asks_origin(fill)) {
        if (bypass_parent(fill))
            return;
        report_failure(fill);
    } else if (!fill->answered) {
        ask_next_source(fill);
        return;
    } else if (download->state == DOWNLOAD_FAILED && resume_elsewhere(fill)) {
        return;
    }
    if (!is_over(fill))
        return;
    if (asks_origin(fill) && !asks_parent(fill) && download->state == DOWNLOAD_COMPLETE &&
        found_entry(fill) != NULL)
        keeper_note_fetched(fill->worker->commons->keeper, found_entry(fill));
    destroy(fill);
}

static void on_abort(struct job *job)
{
    destroy(CONTAINER_OF(job, struct fill, job));
}

struct fill *fill_start(struct worker *worker, const struct fill_order *order)
{
    struct fill *fill = xcalloc(1, sizeof *fill);

    fill->worker = worker;
    fill->order = *order;
    inquiry_ref(order->inquiry);
    if (order->stale != NULL)
        entry_ref(order->stale);
    task_init(&fill->step, worker->mailbox, on_step);
    job_begin(worker, &fill->job, on_abort);
    climb_open(&fill->climb, worker, order->inquiry, order->has_source ? order->source : NO_CACHE);
    if (order->skips_parents)
        climb_give_up(&fill->climb);
    if (order->asks_peers)
        fill->peers =
            choose_peers(worker, order->inquiry->id, order->inquiry, climb_parent(&fill->climb));
    ask_next_source(fill);
    return fill;
}

void fill_abandon(struct fill *fill)
{
    if (fill == NULL)
        return;
    forget_client(fill);
    /* A write must still be heard out, to invalidate what it changed. */
    if (fill->order.claim == NULL && method_is_safe(fill->order.inquiry->head.method))
        destroy(fill);
}
