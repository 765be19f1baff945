#include "proxy/strategy/dossier.h"

#include <math.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "placement/strategies/trigger.h"
#include "proxy/strategy/chooser.h"

static int64_t clamp_ms(int64_t value, int64_t least, int64_t most)
{
    return MAX(least, MIN(value, most));
}

static int64_t lifetime_ms(const struct dossier *document)
{
    return document->traits.lifetime_s * SECOND_MS;
}

struct dossier *dossier_new(uint64_t id, const struct traits *traits, int64_t now_ms)
{
    struct dossier *document = xcalloc(1, sizeof *document);

    document->id = id;
    document->traits = *traits;
    document->active_ms = now_ms;
    document->tell_by_ms = NEVER_MS;
    document->report_from_ms = now_ms;
    document->second_ends_ms = now_ms + SECOND_MS;
    return document;
}

void dossier_free(struct dossier *document)
{
    for (size_t i = 0; i < DOSSIER_EDITIONS; i++)
        buf_free(&document->editions[i].variant_text);
    chooser_free(document->chooser);
    buf_free(&document->key);
    free(document);
}

uint32_t variant_hash(struct str variant)
{
    return variant.len == 0 ? 1 : (uint32_t)hash_str(variant) | 1;
}

struct edition *dossier_edition(struct dossier *document, uint32_t variant)
{
    for (size_t i = 0; i < DOSSIER_EDITIONS && variant != NO_VARIANT; i++) {
        if (document->editions[i].variant == variant)
            return &document->editions[i];
    }
    return NULL;
}

static struct edition *replace_edition(struct dossier *document, uint32_t variant)
{
    struct edition *oldest = &document->editions[0];

    for (size_t i = 1; i < DOSSIER_EDITIONS; i++) {
        if (document->editions[i].wanted_ms < oldest->wanted_ms)
            oldest = &document->editions[i];
    }
    buf_free(&oldest->variant_text);
    *oldest = (struct edition){.variant = variant};
    return oldest;
}

void dossier_note_demand(struct dossier *document, const struct visit *visit)
{
    struct edition *edition = dossier_edition(document, visit->variant);

    document->heat += visit->requests;
    document->active_ms = MAX(document->active_ms, visit->at_ms);
    if (visit->variant == NO_VARIANT)
        return;
    if (edition == NULL)
        edition = replace_edition(document, visit->variant);
    edition->wanted_ms = MAX(edition->wanted_ms, visit->at_ms);
}

static void watch_for_crowd(struct dossier *document, const struct visit *visit)
{
    struct trigger_settings settings = TRIGGER_SETTINGS_DEFAULT;
    double *usual = &document->usual_requests;

    if (visit->at_ms >= document->second_ends_ms) {
        int64_t seconds = (visit->at_ms - document->second_ends_ms) / SECOND_MS + 1;

        *usual += settings.smoothing * (document->requests_this_second - *usual);
        *usual *= pow(1 - settings.smoothing, (double)(seconds - 1));
        document->requests_this_second = 0;
        document->second_ends_ms += seconds * SECOND_MS;
    }
    document->requests_this_second += visit->requests;
    if (trigger_is_crowd(&settings, *usual, document->requests_this_second)) {
        document->usage.alarm = true;
        *usual = document->requests_this_second; /* One alarm for one crowd. */
    }
}

/* A request that closely follows another is a hit under every strategy, so it need not be played.
 * Merging them lets the primary's window span several lifetimes, however hot the document. */
static struct visit *visit_to_join(struct dossier *document, const struct visit *visit)
{
    struct usage *usage = &document->usage;
    int64_t close_ms = clamp_ms(lifetime_ms(document) / 10, 100, 2 * SECOND_MS);

    for (size_t i = usage->visit_count; i-- > 0;) {
        if (usage->visits[i].variant == visit->variant &&
            visit->at_ms - usage->visits[i].at_ms < close_ms)
            return &usage->visits[i];
    }
    return NULL;
}

void dossier_note_visit(struct dossier *document, const struct visit *visit)
{
    struct usage *usage = &document->usage;
    struct visit *earlier = visit_to_join(document, visit);

    dossier_note_demand(document, visit);
    watch_for_crowd(document, visit);
    if (earlier != NULL) {
        earlier->requests += visit->requests;
        return;
    }
    if (usage->visit_count == 0) /* Patience runs from when there is something to say. */
        document->report_from_ms = MAX(document->report_from_ms, visit->at_ms);
    if (usage->visit_count == BULLETIN_VISITS)
        memmove(usage->visits, usage->visits + 1, --usage->visit_count * sizeof *usage->visits);
    usage->visits[usage->visit_count++] = *visit;
}

struct usage dossier_take_usage(struct dossier *document, int64_t now_ms)
{
    struct usage usage = document->usage;

    usage.traits = document->traits;
    usage.following = dossier_choice_mark(document);
    document->usage = (struct usage){0};
    document->report_from_ms = now_ms;
    if (document->has_choice)
        document->report_from_ms += MIN(lifetime_ms(document) / 2, MINUTE_MS);
    return usage;
}

/* Two lifetimes, and the time that a report may take. */
bool dossier_wants(const struct dossier *document, const struct edition *edition, int64_t now_ms)
{
    return edition->variant != NO_VARIANT &&
           now_ms - edition->wanted_ms < 2 * lifetime_ms(document) + SECOND_MS;
}

bool dossier_is_idle(const struct dossier *document, int64_t now_ms)
{
    return now_ms - document->active_ms > clamp_ms(4 * lifetime_ms(document), MINUTE_MS, DAY_MS);
}

int64_t dossier_lead_ms(const struct dossier *document)
{
    return clamp_ms(lifetime_ms(document) / 10, 300, 10 * SECOND_MS);
}

int64_t dossier_patience_ms(const struct dossier *document)
{
    return traits_are_short_lived(&document->traits) ? SECOND_MS : 30 * SECOND_MS;
}

uint32_t dossier_choice_mark(const struct dossier *document)
{
    const struct choice *choice = &document->choice;
    uint64_t mark = choice->strategy;

    for (size_t i = 0; i < BULLETIN_TOP_NODES; i++)
        mark = hash_pair(mark, choice->top[i]);
    return document->has_choice ? (uint32_t)mark | 1 : 0;
}

bool dossier_uses_primary(const struct dossier *document)
{
    return document->has_choice && choice_uses_primary(&document->choice);
}

void dossier_tell_within(struct dossier *document, int64_t delay_ms, int64_t now_ms)
{
    if (document->has_choice)
        document->tell_by_ms = MIN(document->tell_by_ms, now_ms + delay_ms);
}
