/* Tells a fill's client, and those who wait on its claim, what came of it. */
#include "base/clock.h"
#include "proxy/fill/internal.h"
#include "proxy/http/stored.h"
#include "proxy/publish/leases.h"

void fill_settle_claim(struct fill *fill, struct entry *found)
{
    if (fill->order.claim != NULL)
        claims_settle(fill->worker->commons->claims, fill->order.claim, found);
    fill->order.claim = NULL;
}

void fill_forget_client(struct fill *fill)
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
    fill_forget_client(fill);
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

void fill_report_failure(struct fill *fill)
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
        /* Like an error of the origin's, it is hidden only where stale-if-error asks for that. */
        unsigned status = fault_is_of_tls(failure->fault) ? fault_status(failure->fault) : 0;

        if (freshness_covers_failure(&stored.freshness, &fill->order.inquiry->directives, status,
                                     now_ms)) {
            answer = answer_of_entry(stale);
            result.answer = &answer;
            result.disposition.outcome = OUTCOME_STALE_ON_ERROR;
            result.disposition.stale_s = seconds_stale(stale, now_ms);
        } else if (stored.freshness.never_stale && status == 0) {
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
    if (fill_asks_parent(fill))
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

    if (fill_asks_origin(fill) && fetch->sent_status == 206 && found == NULL)
        return true; /* Ranges have a claim key of their own. */
    if (!fill_asks_origin(fill) || fetch->sent_status >= 500 ||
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

struct entry *fill_found_entry(const struct fill *fill)
{
    struct entry *refreshed = fill->from_origin.refreshed;

    return refreshed != NULL ? refreshed : fill->download->intake.entry;
}

/* A small response is whole by now, and so is never announced as arriving. */
static void note_age_offline(const struct fill *fill, struct disposition *disposition)
{
    disposition->stale_s = seconds_stale(fill->from_peer.unpacker.entry, clock_wall_ms());
    disposition->offline = disposition->stale_s > 0;
    worker_count(fill->worker, COUNT_OFFLINE_HITS, disposition->offline);
}

void fill_report_head(struct fill *fill)
{
    struct download *download = fill->download;
    struct answer answer;
    struct fill_result result = {.answer = &answer};

    if (fill_asks_origin(fill)) {
        if (!fill_asks_parent(fill))
            note_origin_answer(fill->worker, fill->order.inquiry, download->sent_us);
        result.trail = fields_of(&fill->from_origin.forward.trail);
        answer = origin_fetch_answer(&fill->from_origin);
        result.disposition = describe_origin_answer(fill);
    } else {
        answer = peer_get_answer(&fill->from_peer);
        result.disposition.outcome = OUTCOME_PEER;
        result.disposition.peer = peer_get_name(&fill->from_peer);
        if (inquiry_takes_any_age(fill->order.inquiry))
            note_age_offline(fill, &result.disposition);
    }
    result.disposition.stored = download->state == DOWNLOAD_COMPLETE
                                    ? download->stored
                                    : intake_announce(&download->intake, clock_steady_us());

    if (download_is_withheld(download)) { /* Those who wait look again when the fill is over. */
        tell_client(fill, &result);
        return;
    }

    struct entry *found = fill_found_entry(fill);

    teach_claims(fill, found);
    tell_client(fill, &result); /* First, so that no other reader can run ahead of its start. */
    fill_settle_claim(fill, found);
}
