/* The states in which a request deals with the cache: the store, others' fetches, and its own. */
#include "base/clock.h"
#include "base/hash.h"
#include "proxy/group/keeper.h"
#include "proxy/group/usage.h"
#include "proxy/http/conditions.h"
#include "proxy/http/parts.h"
#include "proxy/http/stored.h"
#include "proxy/publish/leases.h"
#include "proxy/request_private.h"
#include "proxy/strategy/strategist.h"
#include "proxy/wave/wave.h"

/* Once for the URL, and once more for our variant if the first answer was of another. */
#define MOST_WAITS 2

static void release_claim(struct request *rq, struct entry *found)
{
    if (rq->claim != NULL)
        claims_settle(rq->worker->commons->claims, rq->claim, found);
    rq->claim = NULL;
}

static void validate_in_background(struct request *rq, struct entry *stale)
{
    struct claims *claims = rq->worker->commons->claims;
    struct fill_order order = {.inquiry = rq->inquiry, .stale = stale};

    if (stale->body == NULL || rq->inquiry->head.method != METHOD_GET ||
        rq->inquiry->directives.no_store || inquiry_is_offline(rq->inquiry))
        return;
    order.claim = claims_try(claims, inquiry_variant_id(rq->inquiry, stale));
    if (order.claim == NULL)
        return;
    order.has_source = true;
    order.source = strategist_source(rq->worker, rq->inquiry->id, true);
    (void)fill_start(rq->worker, &order);
}

static bool is_doubted(const struct request *rq, const struct entry *entry)
{
    struct stored stored = stored_of(entry);

    return stored.fetched_ms <= bans_doubted_until(rq->inquiry->rules->bans) ||
           !treatments_age_alike(&rq->inquiry->treatment, &stored.treatment);
}

/* Holds, in place of a doubted entry, one that cannot stand in for an origin that fails. */
static void hold_for_validation(struct request *rq, struct entry *entry)
{
    if (entry == NULL || !is_doubted(rq, entry)) {
        request_hold(rq, entry);
        return;
    }

    struct stored stored = stored_of(entry);
    struct draft draft = {0};

    stored.freshness.always_validate = true;
    stored.freshness.never_stale = true;
    buf_add_str(&draft.variant, entry_label(entry).variant);

    struct entry_label label = draft_label(&draft, entry_label(entry).key, &stored);
    struct entry *strict = entry_of_body(&label, entry->body);

    request_hold(rq, strict);
    entry_release(strict);
    draft_free(&draft);
}

static void count_load(const struct request *rq, enum fate fate)
{
    if (rq->worker->commons->wave != NULL)
        wave_count(rq->worker, rq->inquiry->id, fate);
}

/* Replies with the entry if this request may have it as it is. Otherwise notes why not. */
static bool reuse(struct request *rq, struct entry *entry, enum outcome outcome)
{
    struct disposition *disposition = &rq->account.disposition;
    struct stored stored = stored_of(entry);
    int64_t now_ms = clock_wall_ms();
    enum reuse verdict = leases_judge(rq->worker->commons, entry, &rq->inquiry->directives, now_ms);
    struct answer answer = answer_of_entry(entry);

    if (is_doubted(rq, entry))
        verdict = VALIDATE_STALE;
    if (verdict == REUSE_AND_VALIDATE && rq->inquiry->renews) /* The peer has as much. */
        verdict = VALIDATE_STALE;

    bool for_being_offline =
        inquiry_takes_any_age(rq->inquiry) && verdict != REUSE_FRESH && verdict != REUSE_STALE;

    if (for_being_offline)
        verdict = verdict == VALIDATE_REQUESTED ? REUSE_FRESH : REUSE_STALE;
    if (!reuse_is_allowed(verdict)) {
        disposition->reason = verdict == VALIDATE_STALE ? FORWARD_STALE : FORWARD_REQUEST;
        return false;
    }
    if (answer_would_lag(entry, inquiry_fields(rq->inquiry))) {
        disposition->reason = FORWARD_PARTIAL;
        return false;
    }
    disposition->stale_s = freshness_stale_s(&stored.freshness, now_ms);
    disposition->offline = for_being_offline;
    disposition->leased = verdict == REUSE_FRESH && disposition->stale_s > 0;
    disposition->outcome =
        outcome == OUTCOME_HIT && verdict != REUSE_FRESH ? OUTCOME_STALE_HIT : outcome;
    if (!request_deliver(rq, &answer, now_ms))
        return false;
    count_load(rq, FATE_SERVED);
    worker_count(rq->worker, COUNT_OFFLINE_HITS, for_being_offline);
    release_claim(rq, entry);
    if (verdict == REUSE_AND_VALIDATE)
        validate_in_background(rq, entry);
    return true;
}

static void count_demand(struct request *rq, struct entry *hit)
{
    if (rq->counted || rq->inquiry->head.method != METHOD_GET)
        return;
    rq->counted = true;
    if (hit != NULL)
        usage_count_hit(rq->worker, rq->inquiry, hit, rq->account.started_us);
    else
        usage_count_miss(rq->worker, rq->inquiry, rq->inquiry->id);
}

/* The key has entries, but none for this request. Their Vary tells which fetch is worth a wait. */
static void learn_from_sibling(struct request *rq)
{
    struct entry *sibling =
        inquiry_find_sibling(rq->inquiry, rq->worker->commons->store, rq->worker->number);

    if (sibling == NULL)
        return;
    if (inquiry_judge(rq->inquiry, sibling) == STANDING_PURGED) {
        store_remove(rq->worker->commons->store, sibling);
        entry_release(sibling);
        return;
    }
    rq->account.disposition.reason =
        inquiry_is_of_variant(rq->inquiry, sibling) ? FORWARD_REQUEST : FORWARD_VARY_MISS;
    if (rq->claim == NULL)
        rq->claim_key = inquiry_variant_id(rq->inquiry, sibling);
    entry_release(sibling);
}

/* Whether the parent is to serve a request that this copy could, for the balance of load. */
static bool declines(const struct request *rq, const struct entry *entry)
{
    const struct commons *commons = rq->worker->commons;

    return commons->wave != NULL && wave_declines(rq->worker, rq->inquiry->id) && !rq->counted &&
           entry->body != NULL && stored_of(entry).form == FORM_WHOLE && may_forward(rq->inquiry) &&
           !fields_have(inquiry_fields(rq->inquiry), FIELD_RANGE) && !is_doubted(rq, entry) &&
           leases_judge(commons, entry, &rq->inquiry->directives, clock_wall_ms()) == REUSE_FRESH;
}

/* Being counted, the request is not declined again. */
static enum request_state pass_up(struct request *rq, struct entry *found)
{
    count_demand(rq, found);
    entry_release(found);
    rq->is_passing_up = true;
    rq->account.disposition.reason = FORWARD_BYPASS;
    return RQ_FETCH;
}

/* Takes the reference to what the store had, which may be NULL. */
static enum request_state consider(struct request *rq, struct entry *found)
{
    bool served =
        found != NULL && reuse(rq, found, found->body != NULL ? OUTCOME_HIT : OUTCOME_SHARED);

    count_demand(rq, served ? found : NULL);
    if (!served)
        hold_for_validation(rq, found != NULL && found->body != NULL ? found : NULL);
    entry_release(found);
    if (served)
        return RQ_REPLIED;
    return rq->claim != NULL ? RQ_FETCH : RQ_CLAIM;
}

enum request_state request_look_up(struct request *rq)
{
    const struct commons *commons = rq->worker->commons;
    bool key_known;
    struct entry *found = inquiry_find(rq->inquiry, commons->store, rq->worker->number, &key_known);

    rq->account.disposition.reason = FORWARD_URI_MISS;
    if (found != NULL)
        return declines(rq, found) ? pass_up(rq, found) : consider(rq, found);
    if (key_known)
        learn_from_sibling(rq);
    if (commons->settings->cache.dir == NULL || rq->disk_is_stuck)
        return consider(rq, NULL);
    /* With nothing to load, another's load may have brought it into memory since we looked. */
    if (!pending_load(&rq->pending, rq->inquiry->id, commons->settings->timeouts.share_ms))
        return consider(rq,
                        inquiry_find(rq->inquiry, commons->store, rq->worker->number, &key_known));
    rq->after_pending = RQ_TAKE_LOADED;
    return RQ_WAIT;
}

enum request_state request_take_loaded(struct request *rq)
{
    struct store_query query = inquiry_query(rq->inquiry);

    rq->disk_is_stuck = pending_timed_out(&rq->pending);
    return consider(rq, pending_end(&rq->pending, &query));
}

/* Whether a response that was fetched for someone else could do. */
static bool may_take_from_others(const struct inquiry *inquiry)
{
    struct fields fields = inquiry_fields(inquiry);
    bool wants_validation = inquiry->directives.no_cache || inquiry->directives.max_age == 0;

    return inquiry->head.method == METHOD_GET && !inquiry->directives.no_store &&
           (!wants_validation || inquiry->treatment.ignores_client_reload ||
            inquiry_takes_any_age(inquiry)) &&
           (!fields_have(fields, FIELD_AUTHORIZATION) || inquiry->treatment.shares_private);
}

static bool can_validate(const struct request *rq)
{
    return rq->entry != NULL && has_validator(stored_of(rq->entry).fields) &&
           !rq->inquiry->directives.only_if_cached;
}

static bool asks_for_range(const struct request *rq)
{
    return fields_have(inquiry_fields(rq->inquiry), FIELD_RANGE);
}

/* Whether the response to this request could do for others: the origin may answer a client's own
 * conditions with a 304. */
static bool may_fetch_for_others(const struct request *rq)
{
    return may_take_from_others(rq->inquiry) && !rq->inquiry->directives.only_if_cached &&
           (can_validate(rq) || rq->inquiry->renews ||
            (rq->inquiry->head.fields.present & CACHE_CONDITIONS) == 0) &&
           (!asks_for_range(rq) || parts_can_widen_range(inquiry_fields(rq->inquiry)));
}

/* What may be shared of a response to a range differs from what may be of the whole. */
static uint64_t claim_key_of(const struct request *rq)
{
    return asks_for_range(rq) ? hash_mix(rq->claim_key) : rq->claim_key;
}

enum request_state request_claim(struct request *rq)
{
    if (rq->waits >= MOST_WAITS || !may_take_from_others(rq->inquiry))
        return RQ_FETCH;
    if (rq->entry != NULL)
        rq->claim_key = inquiry_variant_id(rq->inquiry, rq->entry);
    switch (pending_claim(&rq->pending, claim_key_of(rq),
                          may_fetch_for_others(rq) ? &rq->claim : NULL,
                          rq->worker->commons->settings->timeouts.share_ms)) {
    case CLAIM_WON:
        return RQ_LOOK_UP; /* The last holder may have stored it since we looked. */
    case CLAIM_NONE:
        rq->goes_alone = may_fetch_for_others(rq);
        return RQ_FETCH;
    case CLAIM_WAITING:
        break;
    }
    rq->waits++;
    rq->after_pending = RQ_TAKE_SHARED;
    return RQ_WAIT;
}

/* Then the fetch that it waited for may have been of no use only for having begun too early. */
static bool was_purged_lately(const struct request *rq)
{
    return clock_wall_ms() - inquiry_last_purge_ms(rq->inquiry) <
           rq->worker->commons->settings->timeouts.share_ms;
}

/* The fetch was made for another client, so each rule is applied again for this one. */
enum request_state request_take_shared(struct request *rq)
{
    bool timed_out = pending_timed_out(&rq->pending);
    struct entry *found = pending_end(&rq->pending, NULL);
    enum request_state next = RQ_LOOK_UP;

    if (found != NULL && !inquiry_is_of_variant(rq->inquiry, found))
        rq->claim_key = inquiry_variant_id(rq->inquiry, found);
    else if (found != NULL && inquiry_accepts(rq->inquiry, found) &&
             reuse(rq, found, OUTCOME_SHARED))
        next = RQ_REPLIED;
    else if (timed_out || !was_purged_lately(rq))
        rq->waits = MOST_WAITS; /* All waiters now go at once, not one behind the other. */
    entry_release(found);
    return next;
}

static void on_answered(void *context, const struct fill_result *result)
{
    struct request *rq = context;
    enum forward_reason reason = rq->account.disposition.reason;
    struct failure failure;

    rq->fill = NULL;
    if (rq->is_passing_up && (result->answer == NULL || result->answer->status >= 500)) {
        rq->is_passing_up = false;
        request_advance(rq, RQ_LOOK_UP); /* The copy serves after all. */
        return;
    }
    if (rq->counted)
        count_load(rq, rq->is_passing_up ? FATE_DECLINED : FATE_MISSED);
    rq->is_passing_up = false;
    rq->account.disposition = result->disposition;
    rq->account.disposition.reason = reason;
    field_list_add_all(&rq->trail, result->trail, ALL_FIELDS);
    if (result->answer == NULL) {
        (void)request_refuse(rq, result->failure);
    } else if (!request_deliver(rq, result->answer, clock_wall_ms())) {
        (void)fail_with(&failure, FAULT_CUT_OFF, "the response broke off");
        (void)request_refuse(rq, &failure);
    }
}

enum request_state request_fetch(struct request *rq)
{
    enum forward_reason reason = rq->account.disposition.reason;
    bool looked_up = reason != FORWARD_METHOD && reason != FORWARD_BYPASS;
    struct fill_order order = {
        .inquiry = rq->inquiry,
        .stale = rq->entry,
        .claim = rq->claim,
        .claim_key = claim_key_of(rq),
        .teaches_claims = looked_up && may_fetch_for_others(rq),
        /* A 304 from the origin costs less than the whole body from a peer. */
        .asks_peers = looked_up && may_take_from_others(rq->inquiry) && !can_validate(rq),
        .widens = rq->claim != NULL,
        .has_source = looked_up && may_take_from_others(rq->inquiry),
        .source = strategist_source(rq->worker, rq->inquiry->id, rq->entry != NULL),
        .skips_parents = rq->goes_alone,
        .passes_up = rq->is_passing_up,
        .exchange = rq->exchange,
        .answered = on_answered,
        .context = rq,
    };

    rq->claim = NULL;
    rq->account.disposition = (struct disposition){.outcome = OUTCOME_MISS, .reason = reason};
    rq->fill = fill_start(rq->worker, &order);
    return RQ_WAIT;
}
