#include "proxy/slices/slicer.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/fetch/unreachable.h"
#include "proxy/fill/download.h"
#include "proxy/slices/slicer_private.h"

/* A download that is broken off is often taken up again at once. */
#define LINGER_MS (5 * SECOND_MS)

static void stop(struct slicer *slicer)
{
    transfer_close(slicer->transfer);
    slicer->transfer = NULL;
    slicer_stop_cutting(slicer);
}

static void drop_held(struct slicer *slicer)
{
    for (size_t i = 0; i < HELD_FOR_OWNER; i++) {
        entry_release(slicer->held[i]);
        slicer->held[i] = NULL;
    }
}

static void destroy(void *context)
{
    struct slicer *slicer = context;

    stop(slicer);
    drop_held(slicer);
    task_cancel(&slicer->step);
    timer_close(slicer->linger);
    job_end(&slicer->job);
    forward_close(&slicer->forward);
    sliced_close(&slicer->sliced);
    free(slicer);
}

static void on_step(struct task *task)
{
    struct slicer *slicer = CONTAINER_OF(task, struct slicer, step);
    struct buf *waiting = &slicer->waiting;

    buf_drop_front(waiting, waiting->len - slicer_cut(slicer, buf_str(waiting)).len);
    if (waiting->len == 0 && slicer->transfer != NULL)
        transfer_resume(slicer->transfer);
    if (waiting->len == 0 && slicer->transfer == NULL && slicer->next < slicer->run.end)
        slicer->failed = true;

    bool over = slicer->failed || slicer->next == slicer->run.end;

    if (over && !slicer->owned)
        destroy(slicer);
    else if (over)
        stop(slicer);
    else if (waiting->len > 0 && !slicer->owned)
        timer_start(slicer->linger, LINGER_MS);
}

static void on_abort(struct job *job)
{
    struct slicer *slicer = CONTAINER_OF(job, struct slicer, job);

    if (slicer->owned) /* By a fill, which is aborted too. */
        job_begin(slicer->worker, job, on_abort);
    else
        destroy(slicer);
}

static struct slicer *create(struct worker *worker, struct inquiry *inquiry, struct entry *head,
                             struct slice_run run, const char *parent)
{
    struct slicer *slicer = xmalloc(sizeof *slicer);

    *slicer = (struct slicer){
        .worker = worker,
        .owned = true,
        .parent = parent,
        .asked_ms = clock_wall_ms(),
        .linger = timer_open(&worker->loop, destroy, slicer),
        .run = run,
        .next = run.first,
        .wanted = run.first,
        .claimed_end = run.first,
        .last_was_kept = true,
    };
    sliced_open(&slicer->sliced, inquiry, head);
    explain_cut_off(&slicer->failure, inquiry->url.authority);
    task_init(&slicer->step, worker->mailbox, on_step);
    job_begin(worker, &slicer->job, on_abort);
    if (worker->commons->group != NULL && parent == NULL && run.end - run.first > 1)
        slicer_list_mark(slicer);
    return slicer;
}

struct slicer *slicer_start(struct worker *worker, const struct sliced *sliced,
                            struct slice_run run, struct claim *claim, uint32_t parent)
{
    struct slicer *slicer = create(worker, sliced->inquiry, sliced->head, run,
                                   peer_ref_name(peer_ref_of(worker, parent)));

    slicer_hold_claim(slicer, claim);
    slicer_claim_ahead(slicer);
    slicer_ask(slicer, parent);
    return slicer;
}

struct slicer *slicer_take_over(struct worker *worker, struct inquiry *inquiry, struct entry *head,
                                struct transfer *transfer, const struct part *part,
                                const char *parent)
{
    struct slicer *slicer = create(worker, inquiry, head, slices_within(part), parent);

    slicer->asked_ms = stored_of(head).fetched_ms;
    slicer->server = stored_of(head).origin;
    slicer->offset = part->span.start;
    slicer_adopt_transfer(slicer, transfer);
    slicer_claim_ahead(slicer);
    task_post(&slicer->step);
    return slicer;
}

const char *slicer_parent(const struct slicer *slicer)
{
    return slicer->parent;
}

const struct ip *slicer_proxy(const struct slicer *slicer)
{
    return slicer->by_proxy ? &slicer->proxy : NULL;
}

enum parent_verdict slicer_parents_verdict(const struct slicer *slicer)
{
    return slicer->forward.verdict;
}

void slicer_set_waker(struct slicer *slicer, struct task *wake)
{
    slicer->owner_wake = wake;
}

void slicer_disown(struct slicer *slicer)
{
    if (slicer == NULL)
        return;
    slicer->owned = false;
    slicer->owner_wake = NULL;
    drop_held(slicer);
    task_post(&slicer->step);
}

struct entry *slicer_want(struct slicer *slicer, uint64_t number)
{
    struct entry *held = slicer->held[number % HELD_FOR_OWNER];

    if (number > slicer->wanted && number < slicer->claimed_end) {
        slicer->wanted = number;
        task_post(&slicer->step);
    }
    if (slicer->arriving != NULL && number == slicer->next)
        return entry_ref(slicer->arriving);
    if (held != NULL && held->id == sliced_id(&slicer->sliced, number))
        return entry_ref(held);
    return NULL;
}

bool slicer_will_make(const struct slicer *slicer, uint64_t number)
{
    return number >= slicer->next && number < MIN(slicer->claimed_end, slicer->run.end);
}

bool slicer_has_begun(const struct slicer *slicer, uint64_t number)
{
    return number >= slicer->run.first && number < slicer->next + (slicer->arriving != NULL);
}

const struct failure *slicer_failure(const struct slicer *slicer)
{
    return slicer->failed ? &slicer->failure : NULL;
}

bool slicer_found_change(const struct slicer *slicer)
{
    return slicer->found_change;
}
