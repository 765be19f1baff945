#include "proxy/slices/slicer.h"

#include <inttypes.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/fetch/unreachable.h"
#include "proxy/fill/download.h"
#include "proxy/group/usage.h"
#include "proxy/http/conditions.h"
#include "proxy/http/forwarding.h"

/* Enough to keep the origin busy, and little to waste on a client that seeks elsewhere. */
#define MOST_AHEAD 8
#define HELD_FOR_OWNER 2
/* A download that is broken off is often taken up again at once. */
#define LINGER_MS (5 * SECOND_MS)

struct slicer {
    struct job job;
    struct worker *worker;
    struct sliced sliced;
    struct task step;
    bool owned;
    struct task *owner_wake;
    struct timer *linger;

    struct transfer *transfer; /* NULL once it is over. */
    const char *parent;
    struct forward forward;
    int64_t asked_ms;
    struct ip server;
    bool by_proxy;
    struct ip proxy;
    uint64_t offset;    /* In the response, of the first byte not yet cut. */
    struct buf waiting; /* The start of a slice that may not begin yet. */
    bool failed;
    bool found_change;
    struct failure failure;

    struct slice_run run;
    uint64_t next; /* The slice that is arriving, or will be. */
    uint64_t wanted;
    uint64_t claimed_end;
    struct claim *claims[MOST_AHEAD]; /* A ring, by number. */
    struct entry *mark;
    struct entry *arriving;
    bool last_was_kept;
    struct entry *held[HELD_FOR_OWNER]; /* Likewise: those that the store refused. */
};

static struct store *store_of(const struct slicer *slicer)
{
    return slicer->worker->commons->store;
}

static void wake_owner(const struct slicer *slicer)
{
    if (slicer->owner_wake != NULL)
        task_post(slicer->owner_wake);
}

static void settle_claim(struct slicer *slicer, uint64_t number, struct entry *found)
{
    struct claim **claim = &slicer->claims[number % MOST_AHEAD];

    if (*claim != NULL)
        claims_settle(slicer->worker->commons->claims, *claim, found);
    *claim = NULL;
}

static void hold_claim(struct slicer *slicer, struct claim *claim)
{
    if (claim != NULL)
        claims_tell_holder(slicer->worker->commons->claims, claim, &slicer->step);
    slicer->claims[slicer->claimed_end++ % MOST_AHEAD] = claim;
}

static void claim_ahead(struct slicer *slicer)
{
    struct claims *claims = slicer->worker->commons->claims;

    while (slicer->claimed_end < MIN(slicer->run.end, slicer->next + MOST_AHEAD)) {
        struct claim *claim = claims_try(claims, sliced_id(&slicer->sliced, slicer->claimed_end));

        if (claim != NULL &&
            !sliced_is_stored(&slicer->sliced, slicer->claimed_end, slicer->worker)) {
            hold_claim(slicer, claim);
            continue;
        }
        if (claim != NULL)
            claims_settle(claims, claim, NULL);
        slicer->run.end = slicer->claimed_end;
    }
}

static void note_waiters(struct slicer *slicer)
{
    for (uint64_t number = slicer->next; number < slicer->claimed_end; number++) {
        struct claim *claim = slicer->claims[number % MOST_AHEAD];

        if (claim != NULL && claims_is_awaited(slicer->worker->commons->claims, claim))
            slicer->wanted = MAX(slicer->wanted, number);
    }
}

/* Slices that the store would refuse, or evict before they are read, would be fetched twice. */
static uint64_t allowed_lead(const struct slicer *slicer)
{
    struct store *store = store_of(slicer);

    if (!slicer->owned || meter_is_over(store_meter(store)))
        return 0;
    if (!slicer->last_was_kept)
        return HELD_FOR_OWNER - 1;
    return MAX(MIN(store_capacity(store) / 8 / SLICE_SIZE, MOST_AHEAD), 1);
}

static bool may_begin_slice(struct slicer *slicer)
{
    note_waiters(slicer);
    return slicer->next <= slicer->wanted + allowed_lead(slicer) &&
           !store_writes_lag(store_of(slicer), &slicer->step);
}

static struct provenance provenance_now(void)
{
    int64_t now_us = clock_steady_us();

    return (struct provenance){now_us, now_us};
}

static struct entry *list_as_arriving(struct slicer *slicer, uint64_t number, uint64_t length)
{
    struct stored stored = {.fetched_ms = slicer->asked_ms,
                            .origin = slicer->server,
                            .status = 200,
                            .form = FORM_SLICE,
                            .comes_from_parent = slicer->parent != NULL};
    struct draft draft = {0};
    struct entry_label label =
        draft_label(&draft, sliced_query(&slicer->sliced, number).key, &stored);
    struct stream *stream = stream_create(store_meter(store_of(slicer)), length, STREAM_KEEP, NULL);
    struct entry *entry = entry_of_stream(&label, stream);

    (void)store_put(store_of(slicer), entry, provenance_now(), clock_steady_us());
    stream_release(stream);
    draft_free(&draft);
    return entry;
}

static void drop_listed(struct slicer *slicer, struct entry **entry)
{
    if (*entry == NULL)
        return;
    store_remove(store_of(slicer), *entry);
    stream_break((*entry)->stream);
    entry_release(*entry);
    *entry = NULL;
}

static void begin_slice(struct slicer *slicer)
{
    slicer->arriving =
        list_as_arriving(slicer, slicer->next, sliced_span(&slicer->sliced, slicer->next).length);
    usage_count_miss(slicer->worker, slicer->sliced.inquiry, slicer->arriving->id);
    settle_claim(slicer, slicer->next, slicer->arriving);
    wake_owner(slicer);
    timer_stop(slicer->linger);
}

static void finish_slice(struct slicer *slicer)
{
    struct entry_label label = entry_label(slicer->arriving);
    struct entry *whole = entry_of_body(&label, stream_finish(slicer->arriving->stream, STR("")));
    struct entry **held = &slicer->held[slicer->next % HELD_FOR_OWNER];

    slicer->last_was_kept =
        store_put(store_of(slicer), whole, provenance_now(), clock_steady_us()) == PUT_STORED;
    if (slicer->parent == NULL)
        keeper_note_fetched(slicer->worker->commons->keeper, whole);
    if (!slicer->last_was_kept && slicer->owned) {
        entry_release(*held);
        *held = entry_ref(whole);
    }
    entry_release(whole);
    drop_listed(slicer, &slicer->arriving);
    slicer->next++;
    claim_ahead(slicer);
    task_post(&slicer->step);
}

/* Returns the bytes that have to wait. */
static struct str cut(struct slicer *slicer, struct str bytes)
{
    while (bytes.len > 0 && slicer->next < slicer->run.end) {
        struct span span = sliced_span(&slicer->sliced, slicer->next);
        uint64_t end = span.start + span.length;
        bool unwanted = slicer->offset < span.start;
        struct str piece = str_first(bytes, (unwanted ? span.start : end) - slicer->offset);

        if (!unwanted && slicer->arriving == NULL) {
            if (!may_begin_slice(slicer))
                return bytes;
            begin_slice(slicer);
        }
        if (!unwanted)
            stream_write(slicer->arriving->stream, piece);
        bytes = str_skip(bytes, piece.len);
        slicer->offset += piece.len;
        if (slicer->offset == end)
            finish_slice(slicer);
    }
    return STR("");
}

static bool on_body(void *context, struct str bytes)
{
    struct slicer *slicer = context;

    if (slicer->waiting.len > 0 || slicer->failed || slicer->next == slicer->run.end)
        return false;
    worker_count(slicer->worker, slicer->parent != NULL ? COUNT_FORWARD_BYTES : COUNT_ORIGIN_BYTES,
                 bytes.len);
    buf_add_str(&slicer->waiting, cut(slicer, bytes));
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

    return stored.treatment.keying == KEYING_MERGED &&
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
        store_purge(store_of(slicer), inquiry->id, buf_str(&inquiry->key), clock_steady_us());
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

static void stop(struct slicer *slicer)
{
    transfer_close(slicer->transfer);
    slicer->transfer = NULL;
    drop_listed(slicer, &slicer->arriving);
    drop_listed(slicer, &slicer->mark);
    for (uint64_t number = 0; number < MOST_AHEAD; number++)
        settle_claim(slicer, number, NULL);
    slicer->run.end = slicer->next;
    buf_free(&slicer->waiting);
    store_writes_forget(store_of(slicer), &slicer->step);
    wake_owner(slicer);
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

    buf_drop_front(waiting, waiting->len - cut(slicer, buf_str(waiting)).len);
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
        slicer->mark = list_as_arriving(slicer, SLICING_MARK, 0);
    return slicer;
}

struct slicer *slicer_start(struct worker *worker, const struct sliced *sliced,
                            struct slice_run run, struct claim *claim, uint32_t parent)
{
    struct slicer *slicer = create(worker, sliced->inquiry, sliced->head, run,
                                   peer_ref_name(peer_ref_of(worker, parent)));
    struct field_list fields = {0};

    hold_claim(slicer, claim);
    claim_ahead(slicer);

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
    return slicer;
}

struct slicer *slicer_take_over(struct worker *worker, struct inquiry *inquiry, struct entry *head,
                                struct transfer *transfer, const struct part *part,
                                const char *parent)
{
    struct slicer *slicer = create(worker, inquiry, head, slices_within(part), parent);

    slicer->transfer = transfer;
    slicer->asked_ms = stored_of(head).fetched_ms;
    slicer->server = stored_of(head).origin;
    note_proxy(slicer);
    slicer->offset = part->span.start;
    transfer_hand_over(transfer, &handler, slicer);
    claim_ahead(slicer);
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
