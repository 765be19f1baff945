#include "proxy/peer/mover.h"

#include "base/alloc.h"
#include "proxy/keeper.h"
#include "proxy/peer/call.h"
#include "proxy/peer/get.h"

#define MOVES_AT_ONCE 4

enum move_kind {
    MOVE_NONE,
    MOVE_OFFER,
    MOVE_PULL,
};

struct move {
    struct mover *mover;
    enum move_kind kind;
    struct task step; /* Of a pull, like the next. */
    struct peer_get get;

    uint32_t peer; /* Of an offer, like the rest. */
    struct content parcel;
    struct transfer *transfer;
    unsigned status;
};

struct mover {
    struct worker *worker;
    struct task dispatch;
    struct move moves[MOVES_AT_ONCE];
};

static void end_move(struct move *move)
{
    peer_get_close(&move->get);
    transfer_close(move->transfer);
    move->transfer = NULL;
    content_free(&move->parcel);
    task_cancel(&move->step);
    move->kind = MOVE_NONE;
    task_post(&move->mover->dispatch);
}

static struct read_result on_offer_upload(void *context, char *out, size_t max)
{
    return content_read(&((struct move *)context)->parcel, out, max);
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

static void on_offer_done(void *context, const struct failure *failure, struct fields trailer)
{
    struct move *move = context;
    struct worker *worker = move->mover->worker;

    (void)trailer;
    worker_count(worker, COUNT_MOVED_BYTES, content_bytes_read(&move->parcel));
    if (move->status != STATUS_COPY_TAKEN && move->status != STATUS_COPY_DECLINED)
        call_failed(worker, move->peer, failure != NULL ? failure->why.text : "it refuses offers");
    end_move(move);
}

static void start_offer(struct move *move, const struct errand *errand)
{
    static const struct transfer_handler handler = {
        .upload = on_offer_upload,
        .head = on_offer_head,
        .body = on_offer_body,
        .done = on_offer_done,
    };
    struct worker *worker = move->mover->worker;
    struct field_list fields = {0};

    if (!group_peer_usable(worker->commons->group, errand->peer) ||
        !content_add_parcel(&move->parcel, errand->offer, NULL))
        return;
    move->kind = MOVE_OFFER;
    move->peer = errand->peer;
    move->status = 0;
    field_list_add_known(&fields, FIELD_CONTENT_TYPE, STR(PARCEL_TYPE));

    struct call_order order = {
        .peer = errand->peer,
        .id = errand->id,
        .fields = &fields,
        .parcel_length = content_length(&move->parcel),
    };

    worker_count(worker, COUNT_OFFERS_SENT, 1);
    move->transfer = call_peer(worker, &order, &handler, move);
    field_list_free(&fields);
}

static void on_pull_step(struct task *task)
{
    struct move *move = CONTAINER_OF(task, struct move, step);
    const struct download *download = &move->get.download;

    if (download->state == DOWNLOAD_ASKING ||
        (download->state == DOWNLOAD_RECEIVING && !intake_is_unwanted(&download->intake)))
        return;
    worker_count(download->worker, COUNT_PULLS, download->stored);
    worker_count(download->worker, COUNT_MOVED_BYTES, download->intake.arrived);
    end_move(move);
}

static void start_pull(struct move *move, uint64_t id)
{
    struct worker *worker = move->mover->worker;
    uint32_t nearest;

    if (store_has(worker->commons->store, id) ||
        group_holders(worker->commons->group, id, &nearest, 1) == 0)
        return;
    move->kind = MOVE_PULL;
    peer_get_start(&move->get, worker, &move->step, nearest, id, NULL);
}

static void on_dispatch(struct task *task)
{
    struct mover *mover = CONTAINER_OF(task, struct mover, dispatch);
    struct errand errand;

    for (struct move *move = mover->moves; move < mover->moves + MOVES_AT_ONCE; move++) {
        while (move->kind == MOVE_NONE &&
               keeper_take_errand(mover->worker->commons->keeper, &errand)) {
            if (errand.offer != NULL)
                start_offer(move, &errand);
            else
                start_pull(move, errand.id);
            entry_release(errand.offer);
        }
    }
}

struct mover *mover_open(struct worker *worker)
{
    struct mover *mover = xcalloc(1, sizeof *mover);

    mover->worker = worker;
    task_init(&mover->dispatch, worker->mailbox, on_dispatch);
    for (size_t i = 0; i < MOVES_AT_ONCE; i++) {
        mover->moves[i].mover = mover;
        task_init(&mover->moves[i].step, worker->mailbox, on_pull_step);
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
    free(mover);
}

struct task *mover_task(struct mover *mover)
{
    return &mover->dispatch;
}
