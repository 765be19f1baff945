/* proxy/slices/slicer_cutting.c - claims slices, and makes entries of the bytes that arrive. */
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/group/usage.h"
#include "proxy/slices/slicer_private.h"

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

void slicer_hold_claim(struct slicer *slicer, struct claim *claim)
{
    if (claim != NULL)
        claims_tell_holder(slicer->worker->commons->claims, claim, &slicer->step);
    slicer->claims[slicer->claimed_end++ % MOST_AHEAD] = claim;
}

void slicer_claim_ahead(struct slicer *slicer)
{
    struct claims *claims = slicer->worker->commons->claims;

    while (slicer->claimed_end < MIN(slicer->run.end, slicer->next + MOST_AHEAD)) {
        struct claim *claim = claims_try(claims, sliced_id(&slicer->sliced, slicer->claimed_end));

        if (claim != NULL &&
            !sliced_is_stored(&slicer->sliced, slicer->claimed_end, slicer->worker)) {
            slicer_hold_claim(slicer, claim);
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
    struct store *store = slicer_store(slicer);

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
           !store_writes_lag(slicer_store(slicer), &slicer->step);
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
    struct stream *stream =
        stream_create(store_meter(slicer_store(slicer)), length, STREAM_KEEP, NULL);
    struct entry *entry = entry_of_stream(&label, stream);

    (void)store_put(slicer_store(slicer), entry, provenance_now(), clock_steady_us());
    stream_release(stream);
    draft_free(&draft);
    return entry;
}

static void drop_listed(struct slicer *slicer, struct entry **entry)
{
    if (*entry == NULL)
        return;
    store_remove(slicer_store(slicer), *entry);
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
        store_put(slicer_store(slicer), whole, provenance_now(), clock_steady_us()) == PUT_STORED;
    if (slicer->parent == NULL)
        keeper_note_fetched(slicer->worker->commons->keeper, whole);
    if (!slicer->last_was_kept && slicer->owned) {
        entry_release(*held);
        *held = entry_ref(whole);
    }
    entry_release(whole);
    drop_listed(slicer, &slicer->arriving);
    slicer->next++;
    slicer_claim_ahead(slicer);
    task_post(&slicer->step);
}

struct str slicer_cut(struct slicer *slicer, struct str bytes)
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

void slicer_list_mark(struct slicer *slicer)
{
    slicer->mark = list_as_arriving(slicer, SLICING_MARK, 0);
}

void slicer_stop_cutting(struct slicer *slicer)
{
    drop_listed(slicer, &slicer->arriving);
    drop_listed(slicer, &slicer->mark);
    for (uint64_t number = 0; number < MOST_AHEAD; number++)
        settle_claim(slicer, number, NULL);
    slicer->run.end = slicer->next;
    buf_free(&slicer->waiting);
    store_writes_forget(slicer_store(slicer), &slicer->step);
    wake_owner(slicer);
}
