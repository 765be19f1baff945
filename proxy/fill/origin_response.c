#include "proxy/fill/origin_response.h"

#include "base/clock.h"
#include "proxy/http/conditions.h"
#include "proxy/http/stored.h"
#include "proxy/http/vary.h"
#include "proxy/purge/purger.h"
#include "proxy/slices/slicer.h"

static struct store *store_of(const struct origin_fetch *fetch)
{
    return fetch->download.worker->commons->store;
}

static struct provenance provenance_of(const struct origin_fetch *fetch)
{
    const struct download *download = &fetch->download;
    const struct pedigree *pedigree = &fetch->forward.waybill.pedigree;
    int64_t held_ms = pedigree->is_copy ? MAX(download->sent_ms - pedigree->fetched_ms, 0) : 0;

    return (struct provenance){download->sent_us, download->sent_us - held_ms * 1000};
}

/* Sets fetch->storability, and if it allows, the label. `sliced_length` is 0 for a whole one. */
static bool draft_entry(struct origin_fetch *fetch, unsigned status, struct fields fields,
                        uint64_t sliced_length, struct draft *draft, struct entry_label *label)
{
    const struct inquiry *inquiry = fetch->inquiry;
    struct directives directives = directives_of_response(fields);
    struct round_trip trip = {fetch->download.sent_ms, clock_wall_ms()};
    struct stored stored = {
        .freshness = freshness_of(status, fields, &directives, trip),
        .fetched_ms = trip.sent_ms,
        .origin = fetch->server,
        .treatment = inquiry->treatment,
        .status = (uint16_t)status,
        .minor_version = (uint8_t)fetch->minor_version,
        .form = sliced_length > 0 ? FORM_SLICED : FORM_WHOLE,
        .sliced_length = sliced_length,
        .origin_ignores_ranges = fetch->range_ignored,
        .comes_from_parent = forward_was_made(&fetch->forward),
    };
    const struct pedigree *pedigree = &fetch->forward.waybill.pedigree;
    struct field_list kept = {0};

    if (pedigree->is_copy) {
        stored.freshness.born_ms = pedigree->born_ms;
        stored.fetched_ms = pedigree->fetched_ms;
    }
    treatment_adjust(&stored.treatment, status, fields, stored.fetched_ms, &stored.freshness);
    fetch->storability = treatment_storability(
        &stored.treatment, &(struct storing_case){inquiry_fields(inquiry), &inquiry->directives,
                                                  status, fields, &directives, &stored.freshness});
    if (fetch->storability != STORABLE)
        return false;
    storing_select_fields(fields, &directives, &kept);
    stored.fields = fields_of(&kept);
    vary_write_variant(fields, inquiry_fields(inquiry), &draft->variant);
    *label = draft_label(draft, buf_str(&inquiry->key), &stored);
    field_list_free(&kept);
    return true;
}

/* Puts an entry with updated fields and the same body in the stale one's place. Leaves in *merged
 * those fields and what is for this client alone. */
static void refresh_stale(struct origin_fetch *fetch, struct field_list *merged)
{
    const struct settings *settings = fetch->download.worker->commons->settings;
    struct stored old = stored_of(fetch->stale);
    struct draft draft = {0};
    struct entry_label label;

    storing_update_fields(old.fields, fields_of(&fetch->fields), merged);
    /* An origin could make the head grow without end, by naming new fields each time. */
    if (merged->count <= settings->limits.fields &&
        fields_written_size(fields_of(merged)) <= settings->limits.head_size &&
        draft_entry(fetch, old.status, fields_of(merged), old.sliced_length, &draft, &label)) {
        struct entry *entry = entry_of_body(&label, fetch->stale->body);

        if (store_put(store_of(fetch), entry, provenance_of(fetch), clock_steady_us()) !=
            PUT_OUTDATED)
            fetch->refreshed = entry_ref(entry);
        entry_release(entry);
    }
    if (!fetch->inquiry->directives.no_store)
        store_remove(store_of(fetch), fetch->stale);
    draft_free(&draft);
}

static void take_confirmation(struct origin_fetch *fetch)
{
    struct field_list merged = {0};

    refresh_stale(fetch, &merged);
    field_list_free(&fetch->fields);
    fetch->fields = merged;
    fetch->verdict = ORIGIN_CONFIRMED;
}

static void take_not_modified(struct origin_fetch *fetch, int64_t now_ms)
{
    if (validators_confirm(stored_of(fetch->stale).fields, fields_of(&fetch->fields),
                           now_ms / SECOND_MS)) {
        take_confirmation(fetch);
        return;
    }
    store_remove(store_of(fetch), fetch->stale);
    fetch->verdict = ORIGIN_CONFUSED;
}

/* RFC 9111, 4.3.5. */
static bool head_confirms_stale(const struct origin_fetch *fetch)
{
    struct stored old = stored_of(fetch->stale);

    return fetch->inquiry->head.method == METHOD_HEAD && fetch->status == 200 &&
           old.status == 200 && validators_agree(old.fields, fields_of(&fetch->fields)) &&
           (fetch->length == LENGTH_UNKNOWN || fetch->length == stored_length(fetch->stale));
}

static void invalidate_related(const struct origin_fetch *fetch, struct str reference)
{
    const struct inquiry *inquiry = fetch->inquiry;
    struct buf related = {0};
    struct buf key = {0};
    struct failure ignored;
    struct url url;

    if (url_write_related_key(&inquiry->url, reference, &related) &&
        url_parse(buf_str(&related), &url, &ignored)) {
        (void)rulebook_apply(inquiry->rules->book, &url, &key);
        if (!str_equal(buf_str(&key), buf_str(&inquiry->key)))
            purger_note_write(fetch->download.worker->commons->purger, buf_str(&key));
    }
    buf_free(&related);
    buf_free(&key);
}

/* RFC 9111, 4.4. */
static void invalidate(struct origin_fetch *fetch)
{
    static const enum field_id naming_others[] = {FIELD_LOCATION, FIELD_CONTENT_LOCATION};
    struct fields fields = fields_of(&fetch->fields);

    purger_note_write(fetch->download.worker->commons->purger, buf_str(&fetch->inquiry->key));
    for (size_t i = 0; i < COUNT_OF(naming_others); i++) {
        if (fields_have(fields, naming_others[i]))
            invalidate_related(fetch, fields_get(fields, naming_others[i]));
    }
    fetch->download.sent_us = clock_steady_us() + 1; /* This response is newer than the purge. */
}

/* RFC 9110, 9.3.3: a response to POST can say that it is also the answer to a GET. Rules
 * are not written with that in mind. */
static bool post_stands_for_get(const struct origin_fetch *fetch)
{
    struct fields fields = fields_of(&fetch->fields);
    struct directives directives = directives_of_response(fields);
    struct buf key = {0};
    bool same = fetch->inquiry->rule == NULL && fetch->status == 200 &&
                fields_have(fields, FIELD_CONTENT_LOCATION) &&
                freshness_is_explicit(fields, &directives) &&
                url_write_related_key(&fetch->inquiry->url,
                                      fields_get(fields, FIELD_CONTENT_LOCATION), &key) &&
                str_equal(buf_str(&key), buf_str(&fetch->inquiry->key));

    buf_free(&key);
    return same;
}

static bool answers_a_get(const struct origin_fetch *fetch)
{
    const struct request_head *request = &fetch->inquiry->head;

    if (request->method == METHOD_POST)
        return post_stands_for_get(fetch);
    return request->method == METHOD_GET && !request_has_body(request);
}

/* An error, or an answer to the client's own conditions, says nothing of the stale entry. */
static bool supersedes_stale(const struct origin_fetch *fetch)
{
    if (fetch->inquiry->head.method == METHOD_HEAD)
        return fetch->status == 200 || fetch->status == 404 || fetch->status == 410;
    if (fetch->status == 206)
        return !validators_agree(stored_of(fetch->stale).fields, fields_of(&fetch->fields));
    return fetch->status < 500 && fetch->storability != UNSTORABLE_STATUS &&
           fetch->storability != UNSTORABLE_REQUEST;
}

/* Whether the body is what the digest in the URL is a digest of. */
static bool can_be_verified(const struct origin_fetch *fetch)
{
    return fetch->inquiry->digest.len > 0 && answers_a_get(fetch) && fetch->status == 200 &&
           !fields_have(fields_of(&fetch->fields), FIELD_CONTENT_ENCODING);
}

static void take_response(struct origin_fetch *fetch, const struct transfer_head *head)
{
    struct draft draft = {0};
    struct entry_label label;
    bool keep = !fetch->only_relays && answers_a_get(fetch) &&
                draft_entry(fetch, fetch->status, fields_of(&fetch->fields), 0, &draft, &label);

    if (keep && head->ends_at_close) { /* We could not tell whether all of it came. */
        fetch->storability = UNSTORABLE_UNFRAMED;
        keep = false;
    }
    if (fetch->stale != NULL && supersedes_stale(fetch))
        store_remove(store_of(fetch), fetch->stale);
    if (head->has_body || keep)
        intake_open(&fetch->download.intake, store_of(fetch), keep ? &label : NULL,
                    head->has_body ? head->length : 0, provenance_of(fetch), fetch->download.owner);
    if (fetch->download.intake.stream != NULL && can_be_verified(fetch))
        download_verify(&fetch->download, fetch->inquiry);
    draft_free(&draft);
}

/* Turns the head of a 206 into that of the response that it is a part of. */
static void regard_as_whole(struct origin_fetch *fetch, const struct part *part)
{
    struct field_list whole = {0};

    if (fetch->status != 206)
        return;
    field_list_add_all(&whole, fields_of(&fetch->fields), ~MESSAGE_BYTES_FIELDS);
    field_list_free(&fetch->fields);
    fetch->fields = whole;
    fetch->status = 200;
    fetch->length = part->total;
    fetch->negotiable = true;
}

static bool take_slices(struct origin_fetch *fetch, const struct part *part)
{
    struct store *store = store_of(fetch);
    struct download *download = &fetch->download;
    struct field_list whole = {0};
    struct draft draft = {0};
    struct entry_label label;

    field_list_add_all(&whole, fields_of(&fetch->fields),
                       fetch->status == 206 ? ~MESSAGE_BYTES_FIELDS : ALL_FIELDS);
    if (draft_entry(fetch, 200, fields_of(&whole), part->total, &draft, &label)) {
        struct body *none = body_create(store_meter(store));

        body_seal(none);
        fetch->sliced = entry_of_body(&label, none);
        body_release(none);
        /* The slices are claimed before anyone can find the head and go looking for them. */
        fetch->slicer = slicer_take_over(
            download->worker, fetch->inquiry, fetch->sliced, download->transfer, part,
            forward_was_made(&fetch->forward) ? forward_parent_name(&fetch->forward) : NULL);
        download->transfer = NULL;
        if (fetch->stale != NULL)
            store_remove(store, fetch->stale);

        enum put_result result =
            store_put(store, fetch->sliced, provenance_of(fetch), clock_steady_us());

        download->stored = result == PUT_STORED;
        if (result != PUT_OUTDATED)
            fetch->refreshed = entry_ref(fetch->sliced);
        regard_as_whole(fetch, part);
    }
    field_list_free(&whole);
    draft_free(&draft);
    return fetch->sliced != NULL;
}

/* The response to a GET is stored in slices, stored whole, or only relayed. */
static void take_response_to_get(struct origin_fetch *fetch, const struct transfer_head *head)
{
    const struct commons *commons = fetch->download.worker->commons;
    struct part part;
    struct part_case facts = {
        .request = inquiry_fields(fetch->inquiry),
        .widened = fetch->widened,
        .status = head->status,
        .response = fields_of(&fetch->fields),
        .stated_length = head->length,
        /* Slices come and go one by one, and a digest vouches only for all of them together. */
        .may_slice = !fetch->range_ignored && fetch->inquiry->digest.len == 0 &&
                     !meter_is_over(store_meter(commons->store)),
        .largest_object = commons->settings->cache.max_object,
        .now_s = clock_wall_ms() / SECOND_MS,
    };
    enum part_use use = part_use_of(&facts, &part);

    if (use == PART_TO_SLICE && take_slices(fetch, &part))
        return;
    if (use == PART_TO_SLICE) { /* It may not be stored. */
        facts.may_slice = false;
        use = part_use_of(&facts, &part);
    }
    if (use == PART_OF_NO_USE) {
        fetch->verdict = ORIGIN_CONFUSED;
        return;
    }
    if (use == PART_IS_WHOLE)
        regard_as_whole(fetch, &part);
    take_response(fetch, head);
    if (use == PART_TO_CUT) {
        fetch->part = part;
        regard_as_whole(fetch, &part);
    }
}

static bool stale_may_stand_in(const struct origin_fetch *fetch, int64_t now_ms)
{
    struct stored stale = stored_of(fetch->stale);
    /* That is how a proxy says that the origin does not answer. */
    bool unreachable = fetch->by_proxy && fetch->status >= 502 && fetch->status <= 504;

    return freshness_covers_failure(&stale.freshness, &fetch->inquiry->directives,
                                    unreachable ? 0 : fetch->status, now_ms);
}

void origin_response_take(struct origin_fetch *fetch, const struct transfer_head *head,
                          int64_t now_ms)
{
    if (!method_is_safe(fetch->inquiry->head.method) && head->status < 400)
        invalidate(fetch);

    if (fetch->validating && head->status == 304)
        take_not_modified(fetch, now_ms);
    else if (fetch->stale != NULL && head_confirms_stale(fetch))
        take_confirmation(fetch);
    else if (fetch->stale != NULL && stale_may_stand_in(fetch, now_ms))
        fetch->verdict = ORIGIN_EXCUSED;
    else if (fetch->inquiry->head.method == METHOD_GET && answers_a_get(fetch))
        take_response_to_get(fetch, head);
    else
        take_response(fetch, head);
}
