#include "proxy/strategy/upkeep.h"

#include "base/hash.h"
#include "proxy/fill/fill.h"
#include "proxy/publish/leases.h"
#include "proxy/strategy/chooser.h"
#include "proxy/strategy/own_request.h"

/* Of a document that is renewed in the background. They bound a document's memory. */
#define LONGEST_KEY (2 * KIB)
#define LONGEST_VARIANT 512
/* Two nodes' ideas of the time of one fetch differ by the time that messages take. */
#define SAME_FETCH_MS 100
/* After an announcement. The primary's fetch must be later than it by every node's reckoning. The
 * others fetch on its finding, and by themselves only if none comes: any sooner, it might not have
 * heard, and answer with the old version. */
#define PRIMARY_DELAY_MS 50
#define FOLLOWER_DELAY_MS SECOND_MS

static uint32_t self_of(const struct worker *worker)
{
    return worker->commons->settings->group.self;
}

static bool is_of_variant(void *context, const struct entry *entry)
{
    uint32_t variant = *(const uint32_t *)context;

    /* A key that a rule has changed is no URL to renew the copy from. */
    return entry->body != NULL && stored_of(entry).form == FORM_WHOLE &&
           stored_of(entry).treatment.keying == KEYING_PLAIN &&
           (variant == NO_VARIANT || variant_hash(entry_label(entry).variant) == variant);
}

/* A reference to a whole copy that has not been purged, or NULL. NO_VARIANT stands for any. */
static struct entry *find_copy(struct worker *worker, uint64_t id, uint32_t variant)
{
    const struct commons *commons = worker->commons;
    struct store_query query = {.id = id, .suits = is_of_variant, .context = &variant};
    bool key_known;
    struct entry *copy = store_find(commons->store, worker->number, &query, &key_known);

    if (copy == NULL || bans_judge(commons->rules.bans, worker->number, entry_label(copy).key,
                                   stored_of(copy).fetched_ms) != STANDING_PURGED)
        return copy;
    entry_release(copy);
    return NULL;
}

static bool is_leased(const struct worker *worker, const struct entry *copy)
{
    struct stored stored = stored_of(copy);

    return leases_describe(worker->commons, entry_label(copy).key, &stored, clock_wall_ms())
               .state == LEASE_HELD;
}

bool upkeep_read_traits(struct worker *worker, uint64_t id, struct traits *traits)
{
    struct entry *copy = find_copy(worker, id, NO_VARIANT);

    if (copy == NULL)
        return false;

    struct freshness freshness = stored_of(copy).freshness;
    struct traits found = {.size = entry_length(copy), .announced = is_leased(worker, copy)};
    int64_t leased_s = worker->commons->settings->publish.max_age_ms / SECOND_MS;

    if (found.announced)
        found.lifetime_s = (uint32_t)MAX(1, MIN(leased_s, INT32_MAX));
    else if (!freshness.always_validate)
        found.lifetime_s = freshness.lifetime_s;

    bool suits = found.lifetime_s > 0 && !variant_is_personal(entry_label(copy).variant);

    if (suits)
        *traits = found;
    entry_release(copy);
    return suits;
}

/* Without a validator, a change may pass for a renewal, which then brings the whole body anyway. */
static uint64_t version_of(const struct entry *copy)
{
    struct stored stored = stored_of(copy);
    enum field_id id = fields_have(stored.fields, FIELD_ETAG) ? FIELD_ETAG : FIELD_LAST_MODIFIED;
    uint64_t validator = hash_str(fields_get(stored.fields, id));

    return hash_pair(validator, hash_pair(entry_length(copy), stored.status)) | 1;
}

static void remember_request(struct dossier *document, struct edition *edition,
                             const struct entry *copy)
{
    struct entry_label label = entry_label(copy);

    if (label.key.len > LONGEST_KEY || label.variant.len > LONGEST_VARIANT)
        return;
    if (document->key.len == 0)
        buf_add_str(&document->key, label.key);
    if (!edition->is_known)
        buf_add_str(&edition->variant_text, label.variant);
    document->origin = stored_of(copy).origin;
    edition->is_known = true;
}

/* The same version, fetched again long before the others' copies expire, is worth no message. */
static int64_t finding_delay_ms(const struct dossier *document, const struct edition *edition,
                                bool changed)
{
    bool renewed = clock_wall_ms() <= edition->renewed_expiry_wall_ms + dossier_lead_ms(document);

    return changed || renewed || traits_are_short_lived(&document->traits)
               ? 0
               : dossier_patience_ms(document);
}

/* Returns a reference to the edition's copy, or NULL. */
static struct entry *survey_edition(struct worker *worker, struct dossier *document,
                                    struct edition *edition, int64_t now_ms)
{
    struct entry *copy = find_copy(worker, document->id, edition->variant);

    if (copy == NULL || stored_of(copy).fetched_ms == edition->fetched_wall_ms)
        return copy;

    uint64_t version = version_of(copy);
    bool changed = edition->version != 0 && version != edition->version;

    /* An announced change is counted when it is announced. */
    if (changed && !document->traits.announced)
        document->usage.new_version = version;
    if (document->primary == self_of(worker) && dossier_uses_primary(document)) {
        int64_t by_ms = now_ms + finding_delay_ms(document, edition, changed);

        if (edition->finding_by_ms == 0 || by_ms < edition->finding_by_ms)
            edition->finding_by_ms = by_ms;
    }
    edition->version = version;
    edition->fetched_wall_ms = stored_of(copy).fetched_ms;
    remember_request(document, edition, copy);
    return copy;
}

void upkeep_survey(struct worker *worker, struct dossier *document, int64_t now_ms)
{
    bool suits = upkeep_read_traits(worker, document->id, &document->traits);

    document->surveyed_ms = now_ms;
    document->failed_surveys = suits ? 0 : document->failed_surveys + 1;
    for (size_t i = 0; i < DOSSIER_EDITIONS; i++) {
        if (document->editions[i].variant != NO_VARIANT)
            entry_release(survey_edition(worker, document, &document->editions[i], now_ms));
    }
}

/* From the primary, or at the primary from the origin. `held` may be NULL. */
static void fetch(struct worker *worker, const struct dossier *document,
                  const struct edition *edition, struct entry *held)
{
    if (!edition->is_known)
        return;

    struct str variant = buf_str(&edition->variant_text);
    struct fill_order order = {
        .inquiry = own_request(&worker->commons->rules, buf_str(&document->key), variant,
                               &document->origin),
        .stale = held,
        .has_source = document->primary != self_of(worker),
        .source = document->primary,
    };

    if (order.inquiry == NULL)
        return;
    if (!inquiry_is_offline(order.inquiry) &&
        (held == NULL || inquiry_accepts(order.inquiry, held)))
        order.claim =
            claims_try(worker->commons->claims,
                       held != NULL ? inquiry_variant_id(order.inquiry, held) : document->id);
    if (order.claim != NULL) {
        worker_count(worker, order.has_source ? COUNT_UPDATES : COUNT_RENEWALS, 1);
        (void)fill_start(worker, &order);
    }
    inquiry_release(order.inquiry);
}

/* Each expiry gets one try: an origin may fail, or answer with a copy that ends no later. */
static void renew_if_due(struct worker *worker, struct dossier *document, struct edition *edition,
                         struct entry *copy)
{
    struct freshness freshness = stored_of(copy).freshness;
    int64_t wall_ms = clock_wall_ms();
    int64_t expiry_ms = wall_ms + freshness_left_ms(&freshness, wall_ms);
    int64_t lead_ms = dossier_lead_ms(document);

    if (expiry_ms - wall_ms > lead_ms || expiry_ms < wall_ms ||
        expiry_ms <= edition->renewed_expiry_wall_ms + lead_ms || is_leased(worker, copy))
        return;
    edition->renewed_expiry_wall_ms = expiry_ms;
    fetch(worker, document, edition, copy);
}

void upkeep_renew(struct worker *worker, struct dossier *document, int64_t now_ms)
{
    for (size_t i = 0; i < DOSSIER_EDITIONS; i++) {
        struct edition *edition = &document->editions[i];

        if (!dossier_wants(document, edition, now_ms))
            continue;

        struct entry *copy = survey_edition(worker, document, edition, now_ms);

        if (copy != NULL)
            renew_if_due(worker, document, edition, copy);
        entry_release(copy);
    }
}

bool upkeep_take_finding(struct edition *edition, int64_t now_ms, struct finding *finding)
{
    if (edition->finding_by_ms == 0)
        return false;
    edition->finding_by_ms = 0;
    *finding = (struct finding){edition->variant, edition->version,
                                now_ms - (clock_wall_ms() - edition->fetched_wall_ms)};
    return true;
}

void upkeep_follow(struct worker *worker, struct dossier *document, const struct finding *finding,
                   int64_t now_ms)
{
    struct edition *edition = dossier_edition(document, finding->variant);
    struct entry *copy = edition != NULL ? survey_edition(worker, document, edition, now_ms)
                                         : find_copy(worker, document->id, finding->variant);
    bool wanted = edition != NULL && edition->is_known && dossier_wants(document, edition, now_ms);
    bool updated = wanted && choice_updates(&document->choice, self_of(worker));

    if (copy == NULL) {
        if (updated && finding->version != edition->version) /* What was evicted stays out. */
            fetch(worker, document, edition, NULL);
        return;
    }

    int64_t behind_ms =
        (clock_wall_ms() - stored_of(copy).fetched_ms) - (now_ms - finding->fetched_ms);

    if (version_of(copy) == finding->version) {
        if (wanted && behind_ms > SAME_FETCH_MS)
            fetch(worker, document, edition, copy);
    } else if (behind_ms > 0) {
        store_remove(worker->commons->store, copy);
        worker_count(worker, COUNT_INVALIDATIONS, 1);
        if (updated)
            fetch(worker, document, edition, NULL);
    }
    entry_release(copy);
}

void upkeep_plan_fetches(const struct worker *worker, struct dossier *document, int64_t now_ms)
{
    if (!document->has_choice || !choice_updates(&document->choice, self_of(worker)))
        return;
    for (size_t i = 0; i < DOSSIER_EDITIONS; i++) {
        if (dossier_wants(document, &document->editions[i], now_ms))
            document->editions[i].fetch_at_ms =
                now_ms +
                (document->primary == self_of(worker) ? PRIMARY_DELAY_MS : FOLLOWER_DELAY_MS);
    }
}

void upkeep_start_fetches(struct worker *worker, struct dossier *document, int64_t now_ms)
{
    for (size_t i = 0; i < DOSSIER_EDITIONS; i++) {
        struct edition *edition = &document->editions[i];

        if (edition->fetch_at_ms == 0 || edition->fetch_at_ms > now_ms)
            continue;

        struct entry *copy = find_copy(worker, document->id, edition->variant);

        edition->fetch_at_ms = 0;
        if (copy == NULL && dossier_uses_primary(document))
            fetch(worker, document, edition, NULL);
        entry_release(copy);
    }
}
