#include "proxy/slices/seeker.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/fetch/unreachable.h"
#include "proxy/group/usage.h"

/* One more than the first, for a connection that the origin closed while we made it wait. */
#define MOST_FETCHES 2
/* For one request to the origin. */
#define LONGEST_RUN 16384

static const struct commons *commons_of(const struct seeker *seeker)
{
    return seeker->worker->commons;
}

static uint64_t sought_id(struct seeker *seeker)
{
    return sliced_id(&seeker->sliced, seeker->run.first);
}

static void release_claim(struct seeker *seeker, struct entry *found)
{
    if (seeker->claim != NULL)
        claims_settle(commons_of(seeker)->claims, seeker->claim, found);
    seeker->claim = NULL;
}

static struct disposition describe_fetch(const struct seeker *seeker, const struct entry *slice)
{
    const struct ip *proxy = slicer_proxy(seeker->slicer);

    return (struct disposition){
        .outcome = OUTCOME_MISS,
        .parent = slicer_parent(seeker->slicer),
        .has_server = true,
        .by_proxy = proxy != NULL,
        .server = proxy != NULL ? *proxy : stored_of(slice).origin,
    };
}

/* Takes the reference, which may be NULL. Returns whether it is the slice. */
static bool take(struct seeker *seeker, struct entry *entry, enum outcome outcome)
{
    uint64_t number = seeker->run.first;

    if (entry == NULL || !sliced_accepts(&seeker->sliced, number, entry)) {
        entry_release(entry);
        return false;
    }
    seeker->found = entry;
    seeker->disposition.outcome = outcome;
    if (seeker->slicer != NULL && slicer_has_begun(seeker->slicer, number))
        seeker->disposition = describe_fetch(seeker, entry);
    else if (outcome != OUTCOME_PEER) /* A fetch has counted its own demand. */
        usage_count_hit(seeker->worker, seeker->sliced.inquiry, entry, clock_steady_us());
    release_claim(seeker, entry);
    return true;
}

static enum seek_state step_in_memory(struct seeker *seeker)
{
    struct store_query query;
    bool key_known;

    if (seeker->slicer != NULL) {
        if (take(seeker, slicer_want(seeker->slicer, seeker->run.first), OUTCOME_MISS))
            return SEEK_FOUND;
        if (slicer_will_make(seeker->slicer, seeker->run.first))
            return SEEK_WAITING;
    }
    query = sliced_query(&seeker->sliced, seeker->run.first);

    struct entry *entry =
        store_find(commons_of(seeker)->store, seeker->worker->number, &query, &key_known);

    if (entry != NULL && take(seeker, entry, entry->body != NULL ? OUTCOME_HIT : OUTCOME_SHARED))
        return SEEK_FOUND;
    return SEEK_ON_DISK;
}

static enum seek_state after_store(struct seeker *seeker)
{
    const struct inquiry *client = seeker->sliced.inquiry;

    if (seeker->claim == NULL)
        return SEEK_CLAIM;
    if (seeker->fetches > 0)
        return SEEK_AT_ORIGIN;

    uint32_t parent = climb_parent(&seeker->climb);

    seeker->peers = choose_peers(seeker->worker, sought_id(seeker), client, parent);
    /* A digest lags behind a fetch in progress. */
    if (seeker->peers.count == 0 && !seeker->slicing_peer_declined)
        seeker->peers =
            choose_peers(seeker->worker, sliced_id(&seeker->sliced, SLICING_MARK), client, parent);
    if (seeker->peers.count > 0)
        usage_count_miss(seeker->worker, client, sought_id(seeker));
    return SEEK_AT_PEER;
}

static enum seek_state step_on_disk(struct seeker *seeker)
{
    seeker->on_disk = pending_load(&seeker->pending, sought_id(seeker),
                                   commons_of(seeker)->settings->timeouts.share_ms);
    return seeker->on_disk ? SEEK_WAITING : after_store(seeker);
}

static enum seek_state step_claim(struct seeker *seeker)
{
    enum claim_result result = pending_claim(&seeker->pending, sought_id(seeker), &seeker->claim,
                                             commons_of(seeker)->settings->timeouts.share_ms);

    if (result == CLAIM_WAITING)
        return SEEK_WAITING;
    /* The last holder may have stored it since we looked. */
    return result == CLAIM_WON ? SEEK_IN_MEMORY : SEEK_AT_ORIGIN;
}

static enum seek_state step_at_peer(struct seeker *seeker)
{
    uint32_t peer = next_peer(seeker->worker, &seeker->peers);

    if (peer == NO_CACHE) {
        seeker->slicing_peer_declined |= seeker->peers.count > 0;
        return SEEK_AT_ORIGIN;
    }
    seeker->get = xmalloc(sizeof *seeker->get);
    peer_get_start(seeker->get, seeker->worker, &seeker->step, peer,
                   (struct wanted_copy){.id = sought_id(seeker),
                                        .key = buf_str(&seeker->sliced.inquiry->key)});
    return SEEK_WAITING;
}

static void close_get(struct seeker *seeker)
{
    if (seeker->get != NULL)
        peer_get_close(seeker->get);
    free(seeker->get);
    seeker->get = NULL;
}

/* A slice is taken from a peer only whole, so a peer that breaks off costs the client nothing. */
static enum seek_state hear_peer(struct seeker *seeker)
{
    const struct download *download = &seeker->get->download;
    struct entry *entry = download->intake.entry;

    if (download->state == DOWNLOAD_ASKING ||
        (download->state == DOWNLOAD_RECEIVING && entry != NULL))
        return SEEK_WAITING;

    bool found = download->state == DOWNLOAD_COMPLETE && entry != NULL &&
                 take(seeker, entry_ref(entry), OUTCOME_PEER);

    if (found)
        seeker->disposition.peer = peer_get_name(seeker->get);
    close_get(seeker);
    return found ? SEEK_FOUND : SEEK_AT_PEER;
}

enum whereabouts seeker_locate(struct seeker *seeker, uint64_t number)
{
    const struct commons *commons = commons_of(seeker);
    uint64_t id = sliced_id(&seeker->sliced, number);
    uint32_t holder;

    if (sliced_is_stored(&seeker->sliced, number, seeker->worker))
        return SLICE_HERE;
    if (claims_is_taken(commons->claims, id))
        return SLICE_COMING;
    if (commons->group != NULL && group_holders(commons->group, id, &holder, 1) > 0)
        return SLICE_AT_PEER;
    return SLICE_AT_ORIGIN;
}

bool seeker_has_slicing_peer(struct seeker *seeker)
{
    struct group *group = commons_of(seeker)->group;
    uint32_t peer;

    return group != NULL &&
           group_holders(group, sliced_id(&seeker->sliced, SLICING_MARK), &peer, 1) > 0;
}

static bool may_ask_origin(struct seeker *seeker)
{
    const struct slicer *last = seeker->slicer;

    if (seeker->sliced.inquiry->directives.only_if_cached)
        return fail_with(&seeker->failure, FAULT_NOT_STORED,
                         "it lacks a part of the response, and the request says only-if-cached");
    if (inquiry_is_offline(seeker->sliced.inquiry)) {
        explain_offline(&seeker->failure);
        return false;
    }
    seeker->found_change = last != NULL && slicer_found_change(last);
    if (!seeker->found_change && seeker->fetches < MOST_FETCHES)
        return true;
    if (last != NULL && slicer_failure(last) != NULL)
        seeker->failure = *slicer_failure(last);
    else
        (void)fail_with(&seeker->failure, FAULT_CUT_OFF, "a part of the response was lost");
    return false;
}

/* A parent that breaks off is asked again, like an origin. One that is dead is then silent. */
static void heed_parent(struct seeker *seeker)
{
    const struct slicer *last = seeker->slicer;

    if (last == NULL || slicer_failure(last) == NULL || seeker->fetches == 0)
        return;

    enum parent_verdict verdict = slicer_parents_verdict(last);

    if (verdict == PARENT_UNHELPED) {
        seeker->fetches = MOST_FETCHES;
    } else if (verdict == PARENT_SILENT || verdict == PARENT_DECLINED) {
        climb_bypass(&seeker->climb, verdict);
        seeker->fetches--;
    }
}

static enum seek_state step_at_origin(struct seeker *seeker)
{
    struct slice_run lacking = {seeker->run.first, seeker->run.first + 1};

    heed_parent(seeker);
    if (!may_ask_origin(seeker)) {
        release_claim(seeker, NULL);
        return SEEK_FAILED;
    }
    while (lacking.end < MIN(seeker->run.end, lacking.first + LONGEST_RUN) &&
           seeker_locate(seeker, lacking.end) == SLICE_AT_ORIGIN)
        lacking.end++;
    seeker->fetches++;
    slicer_disown(seeker->slicer);
    seeker->slicer = slicer_start(seeker->worker, &seeker->sliced, lacking, seeker->claim,
                                  climb_parent(&seeker->climb));
    seeker->claim = NULL;
    slicer_set_waker(seeker->slicer, &seeker->step);
    return SEEK_WAITING;
}

static enum seek_state step(struct seeker *seeker, enum seek_state state)
{
    switch (state) {
    case SEEK_IN_MEMORY:
        return step_in_memory(seeker);
    case SEEK_ON_DISK:
        return step_on_disk(seeker);
    case SEEK_CLAIM:
        return step_claim(seeker);
    case SEEK_AT_PEER:
        return step_at_peer(seeker);
    case SEEK_AT_ORIGIN:
        return step_at_origin(seeker);
    case SEEK_WAITING:
    case SEEK_FOUND:
    case SEEK_FAILED:
        break;
    }
    return state;
}

static void advance(struct seeker *seeker, enum seek_state state)
{
    while (state < SEEK_WAITING)
        state = step(seeker, state);
    seeker->state = state;
}

static void resume(struct seeker *seeker, enum seek_state state)
{
    advance(seeker, state);
    if (seeker->state != SEEK_WAITING)
        task_post(seeker->owner);
}

static void on_wait_over(void *context)
{
    struct seeker *seeker = context;
    struct store_query query = sliced_query(&seeker->sliced, seeker->run.first);
    bool on_disk = seeker->on_disk;

    seeker->on_disk = false;
    if (take(seeker, pending_end(&seeker->pending, &query), on_disk ? OUTCOME_HIT : OUTCOME_SHARED))
        resume(seeker, SEEK_FOUND);
    else if (on_disk)
        resume(seeker, after_store(seeker));
    else
        resume(seeker, pending_timed_out(&seeker->pending) ? SEEK_AT_ORIGIN : SEEK_IN_MEMORY);
}

/* News from the peer that was asked, or from the slicer. */
static void on_step(struct task *task)
{
    struct seeker *seeker = CONTAINER_OF(task, struct seeker, step);

    if (seeker->state == SEEK_WAITING && !pending_waits(&seeker->pending))
        resume(seeker, seeker->get != NULL ? hear_peer(seeker) : SEEK_IN_MEMORY);
}

void seeker_open(struct seeker *seeker, struct worker *worker, struct inquiry *inquiry,
                 struct entry *head, struct slicer *slicer, struct task *owner)
{
    *seeker = (struct seeker){.worker = worker, .owner = owner, .slicer = slicer};
    sliced_open(&seeker->sliced, inquiry, head);
    climb_open(&seeker->climb, worker, inquiry, NO_CACHE);
    task_init(&seeker->step, worker->mailbox, on_step);
    pending_init(&seeker->pending, worker, on_wait_over, seeker);
    if (slicer != NULL)
        slicer_set_waker(slicer, &seeker->step);
}

void seeker_close(struct seeker *seeker)
{
    entry_release(pending_end(&seeker->pending, NULL));
    close_get(seeker);
    release_claim(seeker, NULL);
    slicer_disown(seeker->slicer);
    task_cancel(&seeker->step);
    entry_release(seeker->found);
    sliced_close(&seeker->sliced);
}

void seeker_seek(struct seeker *seeker, struct slice_run run)
{
    if (run.first != seeker->run.first)
        seeker->fetches = 0;
    seeker->run = run;
    entry_release(seeker->found);
    seeker->found = NULL;
    seeker->disposition = (struct disposition){0};
    advance(seeker, SEEK_IN_MEMORY);
}
