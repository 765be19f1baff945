/* What a strategist tells the group, when, and what it does with what it hears. */
#include "peering/group.h"
#include "peering/message.h"
#include "proxy/strategy/internal.h"
#include "proxy/strategy/upkeep.h"

static bool has_report(const struct strategist *strategist, const struct dossier *document,
                       int64_t now_ms)
{
    return document->primary != strategist->settings->group.self &&
           (document->usage.alarm ||
            (document->usage.visit_count > 0 && now_ms >= document->report_from_ms));
}

/* When a message must leave for this document's sake. */
static int64_t deadline_of(const struct strategist *strategist, const struct dossier *document,
                           int64_t now_ms)
{
    int64_t deadline_ms = document->tell_by_ms;

    if (document->usage.alarm && has_report(strategist, document, now_ms))
        return now_ms;
    if (has_report(strategist, document, now_ms))
        deadline_ms = document->report_from_ms + dossier_patience_ms(document);
    for (size_t i = 0; i < DOSSIER_EDITIONS; i++) {
        if (document->editions[i].finding_by_ms != 0)
            deadline_ms = MIN(deadline_ms, document->editions[i].finding_by_ms);
    }
    return deadline_ms;
}

static void add_item(struct strategist *strategist, struct buf *body,
                     const struct bulletin_item *item, int64_t now_ms)
{
    if (body->len + BULLETIN_LARGEST_ITEM > MESSAGE_MAX_PUBLISHED_BODY) {
        group_send_bulletin(strategist->group, buf_str(body));
        buf_truncate(body, 0);
    }
    bulletin_add(body, item, now_ms);
}

static void add_news_of(struct strategist *strategist, struct dossier *document, struct buf *body,
                        int64_t now_ms)
{
    struct bulletin_item item;

    item.id = document->id;
    if (has_report(strategist, document, now_ms)) {
        item.kind = BULLETIN_USAGE;
        item.usage = dossier_take_usage(document, now_ms);
        worker_count(strategist->worker, COUNT_ALARMS, item.usage.alarm);
        add_item(strategist, body, &item, now_ms);
    }
    if (document->tell_by_ms != NEVER_MS) {
        item.kind = BULLETIN_CHOICE;
        item.choice = document->choice;
        document->tell_by_ms = NEVER_MS;
        add_item(strategist, body, &item, now_ms);
    }
    item.kind = BULLETIN_FINDING;
    for (size_t i = 0; i < DOSSIER_EDITIONS; i++) {
        if (upkeep_take_finding(&document->editions[i], now_ms, &item.finding))
            add_item(strategist, body, &item, now_ms);
    }
}

void news_send(struct strategist *strategist, int64_t now_ms)
{
    const struct watchlist *list = &strategist->watchlist;
    int64_t deadline_ms = NEVER_MS;
    struct buf body = {0};

    for (size_t i = 0; i < list->count; i++) {
        int64_t own_ms = deadline_of(strategist, list->documents[i], now_ms);

        deadline_ms = MIN(deadline_ms, own_ms);
    }
    if (deadline_ms == NEVER_MS ||
        (deadline_ms > now_ms && !group_heartbeat_is_near(strategist->group)))
        return;
    for (size_t i = 0; i < list->count; i++)
        add_news_of(strategist, list->documents[i], &body, now_ms);
    group_send_bulletin(strategist->group, buf_str(&body));
    buf_free(&body);
}

static void hear_usage(struct strategist *strategist, uint32_t sender, uint64_t id,
                       const struct usage *usage, int64_t now_ms)
{
    struct dossier *document = watchlist_find(&strategist->watchlist, id);
    uint32_t primary = document != NULL ? document->primary : strategist_primary(strategist, id);
    double heat = WATCHLIST_POPULAR;

    if (primary != strategist->settings->group.self)
        return;
    for (size_t i = 0; i < usage->visit_count; i++)
        heat += usage->visits[i].requests;
    if (document == NULL)
        document = strategist_track(strategist, id, &usage->traits, heat, now_ms);
    if (document == NULL)
        return;
    if (!upkeep_read_traits(strategist->worker, id, &document->traits))
        document->traits = usage->traits;
    for (size_t i = 0; i < usage->visit_count; i++)
        dossier_note_demand(document, &usage->visits[i]);
    strategist_gather(strategist, document, sender, usage, now_ms);
    if (usage->following != dossier_choice_mark(document))
        dossier_tell_within(document, dossier_patience_ms(document), now_ms);
}

static void hear_choice(struct strategist *strategist, uint32_t sender, uint64_t id,
                        const struct choice *choice, int64_t now_ms)
{
    struct dossier *document = watchlist_find(&strategist->watchlist, id);

    if (strategist_primary(strategist, id) != sender)
        return;
    if (document == NULL)
        document = strategist_track(strategist, id, &choice->traits, WATCHLIST_POPULAR, now_ms);
    if (document == NULL)
        return;
    document->active_ms = now_ms;
    strategist_adopt(strategist, document, choice);
}

static void hear_finding(struct strategist *strategist, uint32_t sender, uint64_t id,
                         const struct finding *finding, int64_t now_ms)
{
    struct dossier *document = watchlist_find(&strategist->watchlist, id);

    if (document == NULL || document->primary != sender || !dossier_uses_primary(document))
        return;
    document->active_ms = now_ms;
    upkeep_follow(strategist->worker, document, finding, now_ms);
}

bool news_hear(void *context, uint32_t sender, struct str body)
{
    struct strategist *strategist = context;
    struct wire_reader in = {.rest = body};
    int64_t now_ms = clock_steady_ms();
    struct bulletin_item item;

    if (!strategist->is_live[sender])
        strategist_review_members(strategist, now_ms);
    while (bulletin_next(&in, now_ms, &item)) {
        switch (item.kind) {
        case BULLETIN_USAGE:
            hear_usage(strategist, sender, item.id, &item.usage, now_ms);
            break;
        case BULLETIN_CHOICE:
            hear_choice(strategist, sender, item.id, &item.choice, now_ms);
            break;
        case BULLETIN_FINDING:
            hear_finding(strategist, sender, item.id, &item.finding, now_ms);
            break;
        }
    }
    return !in.failed;
}

/* It knows no choice, not even those that it made before it restarted. */
void news_greet(void *context, uint32_t newcomer)
{
    struct strategist *strategist = context;
    int64_t now_ms = clock_steady_ms();

    strategist_review_members(strategist, now_ms);
    for (size_t i = 0; i < strategist->watchlist.count; i++) {
        struct dossier *document = strategist->watchlist.documents[i];

        if (document->primary == newcomer)
            strategist_adopt(strategist, document, NULL);
        else if (document->chooser != NULL)
            dossier_tell_within(document, dossier_patience_ms(document), now_ms);
    }
}
