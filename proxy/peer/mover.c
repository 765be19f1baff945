#include "proxy/peer/mover.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/group/keeper.h"
#include "proxy/peer/call.h"
#include "proxy/peer/get.h"
#include "proxy/purge/bans.h"

#define MOVES_AT_ONCE 4
/* Of placement.bandwidth, while clients are fetching. */
#define YIELDING_DIVISOR 4
#define OFFER_STEP (16 * KIB)

enum move_kind {
    MOVE_NONE,
    MOVE_OFFER,
    MOVE_PULL,
};

struct move {
    struct mover *mover;
    enum move_kind kind;
    struct task step;
    struct peer_get get; /* Of a pull. */

    struct errand errand; /* Of an offer, like the rest. */
    size_t hosts_tried;
    uint32_t peer;
    struct content parcel;
    struct transfer *transfer;
    unsigned status;
};

struct mover {
    struct worker *worker;
    struct task dispatch;
    struct throttle throttle;
    struct move moves[MOVES_AT_ONCE];
};

static void set_rate(struct mover *mover)
{
    const struct commons *commons = mover->worker->commons;

    mover->throttle.bytes_per_second =
        commons->settings->placement.bandwidth /
        (keeper_clients_are_fetching(commons->keeper) ? YIELDING_DIVISOR : 1);
}

static void end_offer_call(struct move *move)
{
    transfer_close(move->transfer);
    move->transfer = NULL;
    content_free(&move->parcel);
}

static void end_move(struct move *move)
{
    peer_get_close(&move->get);
    end_offer_call(move);
    entry_release(move->errand.offer);
    move->errand.offer = NULL;
    task_cancel(&move->step);
    move->kind = MOVE_NONE;
    task_post(&move->mover->dispatch);
}

static struct read_result on_offer_upload(void *context, char *out, size_t max)
{
    struct move *move = context;
    uint64_t left = content_length(&move->parcel) - content_bytes_read(&move->parcel);

    max = MIN(max, OFFER_STEP);
    if (left > 0 && !throttle_spend(&move->mover->throttle, MIN(max, left)))
        return (struct read_result){READ_WAIT, 0};
    return content_read(&move->parcel, out, max);
}

static void on_offer_head(void *context, const struct transfer_head *head)
{
    ((struct move *)context)->status = head->status;
}

static bool on_offer_body(void *context, struct str bytes)
{
    (void)context;
    (void)bytes;
    return true;
}

static bool offer_to_next_host(struct move *move);

static void on_offer_done(void *context, const struct failure *failure, struct fields trailer)
{
    struct move *move = context;
    struct worker *worker = move->mover->worker;

    (void)trailer;
    worker_count(worker, COUNT_MOVED_BYTES, content_bytes_read(&move->parcel));
    if (move->status != STATUS_COPY_TAKEN && move->status != STATUS_COPY_DECLINED)
        call_failed(worker, peer_ref_of(worker, move->peer),
                    failure != NULL ? failure->why.text : "it refuses offers");
    end_offer_call(move);
    if (move->status == STATUS_COPY_TAKEN || !offer_to_next_host(move))
        end_move(move);
}

static void add_idle_time(const struct entry *entry, struct field_list *fields)
{
    uint64_t now_us = (uint64_t)clock_steady_us();
    struct buf idle_ms = {0};

    buf_add_decimal(&idle_ms, (now_us - MIN(entry_last_use_us(entry), now_us)) / 1000);
    field_list_add(fields, STR(IDLE_FIELD), buf_str(&idle_ms));
    buf_free(&idle_ms);
}

static bool offer_to_next_host(struct move *move)
{
    static const struct transfer_handler handler = {
        .upload = on_offer_upload,
        .head = on_offer_head,
        .body = on_offer_body,
        .done = on_offer_done,
    };
    const struct errand *errand = &move->errand;
    struct worker *worker = move->mover->worker;
    struct field_list fields = {0};

    do {
        if (move->hosts_tried == errand->hosts.count)
            return false;
        move->peer = errand->hosts.caches[move->hosts_tried++];
    } while (!group_peer_usable(worker->commons->group, move->peer));
    (void)content_add_parcel(&move->parcel, errand->offer, &move->step);
    move->status = 0;
    field_list_add_known(&fields, FIELD_CONTENT_TYPE, STR(PARCEL_TYPE));
    if (errand->is_handed_up)
        add_idle_time(errand->offer, &fields);

    struct call_order order = {
        .peer = move->peer,
        .id = errand->id,
        .fields = &fields,
        .parcel_length = content_length(&move->parcel),
        .in_channel = call_needs_channel(worker, entry_label(errand->offer).key),
    };

    worker_count(worker, COUNT_OFFERS_SENT, 1);
    move->transfer = call_peer(worker, &order, &handler, move);
    field_list_free(&fields);
    return true;
}

/* Takes the errand's reference. */
static void start_offer(struct move *move, const struct errand *errand)
{
    move->kind = MOVE_OFFER;
    move->errand = *errand;
    move->hosts_tried = 0;
    if (!bans_admit(move->mover->worker->commons->rules.bans, entry_label(errand->offer).key,
                    stored_of(errand->offer).fetched_ms) ||
        !offer_to_next_host(move))
        end_move(move);
}

static void step_pull(struct move *move)
{
    const struct download *download = &move->get.download;

    transfer_resume(download->transfer);
    if (download->state == DOWNLOAD_ASKING ||
        (download->state == DOWNLOAD_RECEIVING && !intake_is_unwanted(&download->intake)))
        return;
    worker_count(download->worker, COUNT_PULLS, download->stored);
    worker_count(download->worker, COUNT_MOVED_BYTES, download->intake.arrived);
    end_move(move);
}

static void on_step(struct task *task)
{
    struct move *move = CONTAINER_OF(task, struct move, step);

    if (move->kind == MOVE_PULL)
        step_pull(move);
    else if (move->kind == MOVE_OFFER)
        transfer_resume(move->transfer);
}

static void on_throttle_reopened(void *context)
{
    struct mover *mover = context;

    set_rate(mover);
    for (size_t i = 0; i < MOVES_AT_ONCE; i++)
        task_post(&mover->moves[i].step);
}

static void start_pull(struct move *move, uint64_t id)
{
    struct worker *worker = move->mover->worker;
    uint32_t nearest;

    if (store_has(worker->commons->store, id) ||
        group_holders(worker->commons->group, id, &nearest, 1) == 0)
        return;
    move->kind = MOVE_PULL;
    peer_get_start(&move->get, worker, &move->step, nearest, (struct wanted_copy){.id = id});
    move->get.throttle = &move->mover->throttle;
}

static void on_dispatch(struct task *task)
{
    struct mover *mover = CONTAINER_OF(task, struct mover, dispatch);
    struct errand errand;

    set_rate(mover);
    for (struct move *move = mover->moves; move < mover->moves + MOVES_AT_ONCE; move++) {
        while (move->kind == MOVE_NONE &&
               keeper_take_errand(mover->worker->commons->keeper, &errand)) {
            if (errand.offer != NULL)
                start_offer(move, &errand);
            else
                start_pull(move, errand.id);
        }
    }
}

struct mover *mover_open(struct worker *worker)
{
    struct mover *mover = xcalloc(1, sizeof *mover);

    mover->worker = worker;
    task_init(&mover->dispatch, worker->mailbox, on_dispatch);
    throttle_open(&mover->throttle, &worker->loop, on_throttle_reopened, mover);
    for (size_t i = 0; i < MOVES_AT_ONCE; i++) {
        mover->moves[i].mover = mover;
        task_init(&mover->moves[i].step, worker->mailbox, on_step);
    }
    return mover;
}

void mover_close(struct mover *mover)
{
    if (mover == NULL)
        return;
    for (size_t i = 0; i < MOVES_AT_ONCE; i++)
        end_move(&mover->moves[i]);
    task_cancel(&mover->dispatch);
    throttle_close(&mover->throttle);
    free(mover);
}

struct task *mover_task(struct mover *mover)
{
    return &mover->dispatch;
}
