/*   a worker:     request -> tally -> watchlist -> usage, in a bulletin
 *   the primary:  usage -> chooser -> choice, in a bulletin
 *                 upkeep renews its copy -> finding, in a bulletin -> the others' upkeep
 */
#include "base/alloc.h"
#include "base/loop.h"
#include "base/machine.h"
#include "peering/group.h"
#include "placement/route.h"
#include "proxy/purge/purger.h"
#include "proxy/strategy/chooser.h"
#include "proxy/strategy/internal.h"
#include "proxy/strategy/upkeep.h"

#define TICK_MS 100
#define HALF_LIFE_MS MINUTE_MS
#define SURVEY_PAUSE_MS SECOND_MS
/* A document whose requests leave no copy to share any more is better fetched directly. */
#define MOST_FAILED_SURVEYS 2

void strategist_note_request(struct worker *worker, const struct inquiry *inquiry,
                             const struct entry *entry, int64_t started_us)
{
    struct strategist *strategist = worker->commons->strategist;

    if (strategist == NULL || inquiry_is_forwarded(inquiry) ||
        fields_have(inquiry_fields(inquiry), FIELD_AUTHORIZATION))
        return;

    struct tally *tally = &strategist->tallies[worker->number];
    struct sighting sighting = {.id = inquiry->id, .visit.at_ms = started_us / 1000};
    struct visit *visit = &sighting.visit;

    visit->variant = entry != NULL ? variant_hash(entry_label(entry).variant) : NO_VARIANT;
    visit->requests = tally_count(tally, inquiry->id, visit->variant, visit->at_ms);
    if (visit->requests == 0)
        return;

    int64_t took_us = clock_steady_us() - started_us;

    visit->turnaround_us = (uint32_t)MIN(took_us, UINT32_MAX);
    tally_send(tally, &sighting);
}

/* A long-lived document that no peer has was evicted, and a copy at the primary is placement's
 * business. Any other has expired or changed at all nodes at once. */
static bool is_fetched_from_primary(const struct dossier *document, bool has_copy)
{
    const struct traits *traits = &document->choice.traits;

    return has_copy || traits->announced || traits_are_short_lived(traits);
}

uint32_t strategist_source(struct worker *worker, uint64_t id, bool has_copy)
{
    struct strategist *strategist = worker->commons->strategist;

    /* The routing tree leads to the primary anyway. */
    if (strategist == NULL || strategist->settings->group.route == ROUTE_TREE)
        return NO_CACHE;
    pthread_mutex_lock(&strategist->lock);
    const struct dossier *document = table_get(&strategist->followed, id);
    uint32_t primary = document != NULL && is_fetched_from_primary(document, has_copy)
                           ? document->primary
                           : NO_CACHE;
    pthread_mutex_unlock(&strategist->lock);

    return primary;
}

void strategist_adopt(struct strategist *strategist, struct dossier *document,
                      const struct choice *choice)
{
    pthread_mutex_lock(&strategist->lock);
    document->has_choice = choice != NULL;
    if (choice != NULL)
        document->choice = *choice;
    else
        document->tell_by_ms = NEVER_MS;
    if (dossier_uses_primary(document) && document->primary != strategist->settings->group.self)
        (void)table_put(&strategist->followed, document->id, document);
    else
        (void)table_remove(&strategist->followed, document->id);
    pthread_mutex_unlock(&strategist->lock);
}

static bool is_live(void *context, uint32_t node)
{
    return ((const bool *)context)[node];
}

uint32_t strategist_primary(const struct strategist *strategist, uint64_t id)
{
    struct route_view view = {strategist->settings->group.tree, is_live, strategist->is_live};

    return route_primary(&view, id);
}

void strategist_review_members(struct strategist *strategist, int64_t now_ms)
{
    const struct membership_settings *group = &strategist->settings->group;
    bool changed = false;

    for (uint32_t node = 0; node < tree_cache_count(group->tree); node++) {
        bool live = node == group->self || group_peer_usable(strategist->group, node);

        changed |= live != strategist->is_live[node];
        strategist->is_live[node] = live;
    }
    for (size_t i = 0; changed && i < strategist->watchlist.count; i++) {
        struct dossier *document = strategist->watchlist.documents[i];
        uint32_t primary = strategist_primary(strategist, document->id);

        if (primary == document->primary)
            continue;
        strategist_adopt(strategist, document, NULL); /* First: workers read the primary. */
        document->primary = primary;
        document->report_from_ms = now_ms;
        chooser_free(document->chooser);
        document->chooser = NULL;
    }
}

static void forget(struct strategist *strategist, size_t index)
{
    strategist_adopt(strategist, strategist->watchlist.documents[index], NULL);
    watchlist_remove(&strategist->watchlist, index);
}

struct dossier *strategist_track(struct strategist *strategist, uint64_t id,
                                 const struct traits *traits, double heat, int64_t now_ms)
{
    struct watchlist *list = &strategist->watchlist;

    if (watchlist_is_full(list)) {
        size_t cold = watchlist_pick_cold(list);

        if (list->documents[cold]->heat >= heat)
            return NULL;
        forget(strategist, cold);
    }

    struct dossier *document = dossier_new(id, traits, now_ms);

    document->heat = heat;
    document->primary = strategist_primary(strategist, id);
    watchlist_withdraw(list, id);
    watchlist_add(list, document);
    return document;
}

static struct dossier *track_if_popular(struct strategist *strategist,
                                        const struct sighting *sighting, int64_t now_ms)
{
    struct watchlist *list = &strategist->watchlist;
    uint32_t requests = watchlist_nominate(list, sighting->id, sighting->visit.requests);
    struct traits traits;

    if (requests == 0)
        return NULL;
    if (upkeep_read_traits(strategist->worker, sighting->id, &traits))
        return strategist_track(strategist, sighting->id, &traits, requests, now_ms);
    watchlist_withdraw(list, sighting->id);
    return NULL;
}

static void drain(struct strategist *strategist, struct tally *tally, int64_t now_ms)
{
    struct sighting sighting;

    for (size_t taken = 0; taken < TALLY_RING && tally_take(tally, &sighting); taken++) {
        struct dossier *document = watchlist_find(&strategist->watchlist, sighting.id);

        if (document == NULL)
            document = track_if_popular(strategist, &sighting, now_ms);
        if (document == NULL)
            continue;
        dossier_note_visit(document, &sighting.visit);
        if (now_ms - document->surveyed_ms >= SURVEY_PAUSE_MS)
            upkeep_survey(strategist->worker, document, now_ms);
    }
}

static struct chooser *chooser_of(struct strategist *strategist, struct dossier *document,
                                  int64_t now_ms)
{
    if (document->chooser == NULL)
        document->chooser = chooser_new(strategist->settings, &document->traits, now_ms);
    return document->chooser;
}

void strategist_gather(struct strategist *strategist, struct dossier *document, uint32_t node,
                       const struct usage *usage, int64_t now_ms)
{
    struct chooser *chooser = chooser_of(strategist, document, now_ms);
    uint32_t old_mark = dossier_choice_mark(document);
    struct choice choice;

    chooser_note_usage(chooser, node, usage, now_ms);
    if (!chooser_choose(chooser, &document->traits, now_ms, &choice))
        return;
    strategist_adopt(strategist, document, &choice);
    worker_count(strategist->worker, COUNT_CHOICES, 1);

    bool is_urgent = usage->alarm && dossier_choice_mark(document) != old_mark;

    dossier_tell_within(document, is_urgent ? 0 : dossier_patience_ms(document), now_ms);
}

static void act_as_primary(struct strategist *strategist, struct dossier *document, int64_t now_ms)
{
    const struct usage *own = &document->usage;

    if (dossier_uses_primary(document))
        upkeep_renew(strategist->worker, document, now_ms);
    /* Its own requests wait like the others', so that as many of them are merged. */
    if (own->alarm || own->new_version != 0 ||
        (own->visit_count > 0 && now_ms >= document->report_from_ms + SECOND_MS)) {
        struct usage usage = dossier_take_usage(document, now_ms);

        worker_count(strategist->worker, COUNT_ALARMS, usage.alarm);
        strategist_gather(strategist, document, document->primary, &usage, now_ms);
    }
}

static void on_tick(void *context)
{
    struct strategist *strategist = context;
    struct watchlist *list = &strategist->watchlist;
    int64_t now_ms = clock_steady_ms();

    strategist_review_members(strategist, now_ms);
    for (size_t i = 0; i < strategist->settings->workers; i++)
        drain(strategist, &strategist->tallies[i], now_ms);
    for (size_t i = list->count; i-- > 0;) {
        struct dossier *document = list->documents[i];

        if (dossier_is_idle(document, now_ms) || document->failed_surveys >= MOST_FAILED_SURVEYS) {
            forget(strategist, i);
            continue;
        }
        if (document->primary == strategist->settings->group.self)
            act_as_primary(strategist, document, now_ms);
        upkeep_start_fetches(strategist->worker, document, now_ms);
    }
    news_send(strategist, now_ms);
    if (now_ms >= strategist->cool_at_ms) {
        watchlist_cool(list);
        strategist->cool_at_ms = now_ms + HALF_LIFE_MS;
    }
}

static void on_announcement(void *context, uint64_t id)
{
    struct strategist *strategist = context;
    struct dossier *document = watchlist_find(&strategist->watchlist, id);
    int64_t now_ms = clock_steady_ms();

    if (document == NULL)
        return;
    /* An announcement names no version, so its time stands in. */
    if (document->chooser != NULL && document->traits.announced)
        chooser_note_change(document->chooser, (uint64_t)now_ms, now_ms);
    upkeep_plan_fetches(strategist->worker, document, now_ms);
}

struct strategist *strategist_open(struct worker *worker)
{
    const struct commons *commons = worker->commons;
    const struct settings *settings = commons->settings;
    struct strategist *strategist = xcalloc(1, sizeof *strategist);
    int64_t now_ms = clock_steady_ms();

    strategist->worker = worker;
    strategist->settings = settings;
    strategist->group = commons->group;
    strategist->tallies = xcalloc(settings->workers, sizeof *strategist->tallies);
    strategist->is_live = xcalloc(tree_cache_count(settings->group.tree), sizeof(bool));
    strategist->cool_at_ms = now_ms + HALF_LIFE_MS;
    strategist->followed.salt = random_salt();
    pthread_mutex_init(&strategist->lock, NULL);
    watchlist_init(&strategist->watchlist, settings->strategy.tracked_documents, random_salt());
    strategist_review_members(strategist, now_ms);
    group_listen_to_bulletins(commons->group,
                              (struct bulletin_listener){strategist, news_hear, news_greet});
    purger_listen(commons->purger, on_announcement, strategist);
    strategist->timer = timer_open(&worker->loop, on_tick, strategist);
    timer_repeat(strategist->timer, TICK_MS);
    return strategist;
}

void strategist_close(struct strategist *strategist)
{
    if (strategist == NULL)
        return;
    timer_close(strategist->timer);
    purger_listen(strategist->worker->commons->purger, NULL, NULL);
    group_listen_to_bulletins(strategist->group, (struct bulletin_listener){0});
    table_free(&strategist->followed);
    watchlist_free(&strategist->watchlist);
    pthread_mutex_destroy(&strategist->lock);
    free(strategist->is_live);
    free(strategist->tallies);
    free(strategist);
}
