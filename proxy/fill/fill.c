/* Tries a fill's sources, one after another. */
#include "proxy/fill/fill.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/fill/internal.h"
#include "proxy/group/keeper.h"
#include "proxy/publish/leases.h"

/* Nodes hear of a change within about this time, and each discards what was fetched before. */
#define ANNOUNCEMENT_SPREAD_MS 25

static void destroy(struct fill *fill)
{
    fill_settle_claim(fill, NULL);
    climb_close(&fill->climb);
    timer_close(fill->pause);
    peer_get_close(&fill->from_peer);
    origin_fetch_close(&fill->from_origin);
    task_cancel(&fill->step);
    job_end(&fill->job);
    entry_release(fill->order.stale);
    inquiry_release(fill->order.inquiry);
    free(fill);
}

static void fail_without_asking(struct fill *fill, const char *why)
{
    download_open(fill->download, fill->worker, &fill->step);
    (void)fail_with(&fill->download->failure, FAULT_NOT_STORED, "%s", why);
    download_move_to(fill->download, DOWNLOAD_FAILED);
}

static void ask_upstream(struct climb *climb);

static void on_pause_over(void *context)
{
    ask_upstream(&((struct fill *)context)->climb);
}

static bool pause_while_announcement_spreads(struct fill *fill)
{
    const struct commons *commons = fill->worker->commons;
    const struct inquiry *inquiry = fill->order.inquiry;

    if (commons->group == NULL || fill->order.claim == NULL || fill->pause != NULL ||
        !origin_announces(&commons->settings->publish, buf_str(&inquiry->key)))
        return false;

    int64_t left_ms = inquiry_last_purge_ms(inquiry) + ANNOUNCEMENT_SPREAD_MS - clock_wall_ms();

    if (left_ms <= 0)
        return false;
    fill->pause = timer_open(&fill->worker->loop, on_pause_over, fill);
    timer_start(fill->pause, MIN(left_ms, ANNOUNCEMENT_SPREAD_MS));
    return true;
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
    if (climb_parent(climb) == NO_CACHE && pause_while_announcement_spreads(fill)) {
        fill->download->state = DOWNLOAD_ASKING;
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
        peer_get_start(&fill->from_peer, fill->worker, &fill->step, peer,
                       (struct wanted_copy){order->inquiry->id, buf_str(&order->inquiry->key),
                                            order->inquiry});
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
    if (fill->download->failure.fault == FAULT_WRONG_DIGEST)
        return false;
    if (fill_asks_origin(fill))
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
    return fill_asks_origin(fill) ? origin_fetch_is_nearly_done(&fill->from_origin)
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
        fill_report_head(fill);
    } else if (!fill->answered && fill_asks_origin(fill)) {
        if (bypass_parent(fill))
            return;
        fill_report_failure(fill);
    } else if (!fill->answered) {
        ask_next_source(fill);
        return;
    } else if (download->state == DOWNLOAD_FAILED && resume_elsewhere(fill)) {
        return;
    }
    if (!is_over(fill))
        return;
    if (fill_asks_origin(fill) && !fill_asks_parent(fill) && download->state == DOWNLOAD_COMPLETE &&
        fill_found_entry(fill) != NULL)
        keeper_note_fetched(fill->worker->commons->keeper, fill_found_entry(fill));
    destroy(fill);
}

static void on_abort(struct job *job)
{
    destroy(CONTAINER_OF(job, struct fill, job));
}

/* A parent that holds a lease would confirm the copy as of the same old fetch, every time. */
static bool needs_origin_for_lease(const struct worker *worker, const struct entry *stale)
{
    if (stale == NULL)
        return false;

    struct stored stored = stored_of(stale);

    return leases_describe(worker->commons, entry_label(stale).key, &stored, clock_wall_ms())
               .state == LEASE_UNHEARD;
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
    if (order->skips_parents || needs_origin_for_lease(worker, order->stale))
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
    fill_forget_client(fill);
    /* A write must still be heard out, to invalidate what it changed. */
    if (fill->order.claim == NULL && method_is_safe(fill->order.inquiry->head.method))
        destroy(fill);
}
