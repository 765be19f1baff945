#include "proxy/fill/unkept.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/http/vary.h"
#include "proxy/settings.h"

static const struct {
    const char *label;
    const char *text;
} reasons[UNKEPT_REASON_COUNT] = {
    [UNKEPT_UNREACHABLE] = {"unreachable",
                            "the origin could not be reached, or gave no valid response"},
    [UNKEPT_REQUEST_NO_STORE] = {"request_no_store", "its request said Cache-Control: no-store"},
    [UNKEPT_RULE] = {"rule", "a rule says never_store, or its pattern took too long"},
    [UNKEPT_AUTHORIZATION] = {"authorization",
                              "its request had Authorization, and the origin did not say public"},
    [UNKEPT_STATUS] = {"status", "its status says nothing of what other requests would get"},
    [UNKEPT_PRIVATE] = {"private", "it said Cache-Control: private"},
    [UNKEPT_VARY] = {"vary", "its Vary matches no other request"},
    [UNKEPT_MUST_UNDERSTAND] = {"must_understand",
                                "it said must-understand, and its status is unknown"},
    [UNKEPT_NO_STORE] = {"no_store", "it said Cache-Control: no-store"},
    [UNKEPT_COOKIES] =
        {"cookies", "cookies passed, and the origin gave it no lifetime, so it may be personal"},
    [UNKEPT_NO_LIFETIME] = {"no_lifetime", "it had no lifetime, and could not be revalidated"},
    [UNKEPT_UNFRAMED] = {"unframed",
                         "it had no length and no chunks, so nothing would show if it was cut off"},
    [UNKEPT_TOO_LARGE] = {"too_large", "it is larger than cache.max_object"},
    [UNKEPT_UNSLICEABLE] =
        {"unsliceable",
         "it is too large for memory, and did not come in a form that can be sliced"},
    [UNKEPT_CUT_OFF] = {"cut_off", "its body was cut off"},
    [UNKEPT_WRONG_DIGEST] = {"wrong_digest", "its body did not match the digest in its URL"},
    [UNKEPT_UNVERIFIABLE] = {"unverifiable",
                             "its rule has verify_digest, and it had a content coding"},
    [UNKEPT_JUST_CHANGED] = {"just_changed", "its rule has always_revalidate, and it was too new "
                                             "for a validator to tell it from the next change"},
    [UNKEPT_ABANDONED] = {"abandoned", "its client left before the end"},
    [UNKEPT_OVERTAKEN] = {"overtaken", "a purge or a write overtook it"},
    [UNKEPT_NO_ROOM] =
        {"no_room",
         "there was no room: it ranked below what it would have evicted, or memory was short"},
};

struct unkept {
    pthread_mutex_t lock;
    struct unkept_note notes[UNKEPT_SLOTS];
    uint64_t counts[UNKEPT_REASON_COUNT];
};

struct unkept *unkept_open(void)
{
    struct unkept *unkept = xcalloc(1, sizeof *unkept);

    pthread_mutex_init(&unkept->lock, NULL);
    return unkept;
}

void unkept_close(struct unkept *unkept)
{
    pthread_mutex_destroy(&unkept->lock);
    free(unkept);
}

static enum unkept_reason why_forbidden(struct fields response)
{
    struct directives directives = directives_of_response(response);

    if (directives.is_private)
        return UNKEPT_PRIVATE;
    if (vary_is_on_everything(response))
        return UNKEPT_VARY;
    return directives.must_understand ? UNKEPT_MUST_UNDERSTAND : UNKEPT_NO_STORE;
}

static enum unkept_reason why_storable_was_lost(const struct origin_fetch *fetch)
{
    const struct download *download = &fetch->download;
    const struct cache_settings *cache = &download->worker->commons->settings->cache;
    uint64_t length = fetch->length != LENGTH_UNKNOWN ? fetch->length : download->intake.arrived;

    if (download->state == DOWNLOAD_FAILED && download->failure.fault == FAULT_WRONG_DIGEST)
        return UNKEPT_WRONG_DIGEST;
    if (length > cache->max_object)
        return UNKEPT_TOO_LARGE;
    if (length > cache->largest_in_memory && cache->dir == NULL)
        return UNKEPT_UNSLICEABLE;
    if (download->state == DOWNLOAD_FAILED)
        return UNKEPT_CUT_OFF;
    if (download->state != DOWNLOAD_COMPLETE)
        return UNKEPT_ABANDONED;
    if (store_is_outdated(download->worker->commons->store, fetch->inquiry->id,
                          (struct provenance){download->sent_us, download->sent_us}))
        return UNKEPT_OVERTAKEN;
    return UNKEPT_NO_ROOM;
}

static enum unkept_reason why_not_stored(const struct origin_fetch *fetch)
{
    struct fields response = fields_of(&fetch->fields);

    if (fetch->sent_status == 0)
        return UNKEPT_UNREACHABLE;
    if (fetch->inquiry->bypasses_cache)
        return UNKEPT_RULE;
    switch (fetch->storability) {
    case STORABLE:
        break;
    case UNSTORABLE_REQUEST:
        return fetch->inquiry->directives.no_store ? UNKEPT_REQUEST_NO_STORE : UNKEPT_AUTHORIZATION;
    case UNSTORABLE_STATUS:
        return UNKEPT_STATUS;
    case UNSTORABLE_FORBIDDEN:
        return why_forbidden(response);
    case UNSTORABLE_PERSONAL:
        return UNKEPT_COOKIES;
    case UNSTORABLE_USELESS:
        return UNKEPT_NO_LIFETIME;
    case UNSTORABLE_UNFRAMED:
        return UNKEPT_UNFRAMED;
    case UNSTORABLE_UNVERIFIABLE:
        return UNKEPT_UNVERIFIABLE;
    case UNSTORABLE_JUST_CHANGED:
        return UNKEPT_JUST_CHANGED;
    }
    return why_storable_was_lost(fetch);
}

static bool tells_of_storing(const struct origin_fetch *fetch)
{
    return fetch->inquiry->head.method == METHOD_GET && !request_has_body(&fetch->inquiry->head) &&
           fetch->download.state != DOWNLOAD_ASKING && fetch->verdict != ORIGIN_CONFUSED &&
           fetch->verdict != ORIGIN_EXCUSED && !fetch->only_relays;
}

void unkept_note_fetch(struct unkept *unkept, const struct origin_fetch *fetch)
{
    if (!tells_of_storing(fetch))
        return;

    bool is_stored =
        fetch->download.stored || (fetch->verdict == ORIGIN_CONFIRMED && fetch->refreshed != NULL);
    struct unkept_note note = {.id = fetch->inquiry->id, .status = fetch->sent_status};
    struct unkept_note *slot = &unkept->notes[note.id % UNKEPT_SLOTS];
    enum unkept_reason reason = UNKEPT_NO_ROOM;

    if (!is_stored) {
        reason = why_not_stored(fetch);
        note.at_ms = clock_steady_ms();
        note.reason = reasons[reason].text;
    }
    pthread_mutex_lock(&unkept->lock);
    if (!is_stored || slot->id == note.id)
        *slot = note;
    if (!is_stored)
        unkept->counts[reason]++;
    pthread_mutex_unlock(&unkept->lock);
}

struct unkept_note unkept_find(struct unkept *unkept, uint64_t id)
{
    pthread_mutex_lock(&unkept->lock);
    struct unkept_note note = unkept->notes[id % UNKEPT_SLOTS];
    pthread_mutex_unlock(&unkept->lock);
    return note.id == id ? note : (struct unkept_note){0};
}

static int commonest_first(const void *first, const void *second)
{
    const struct unkept_count *a = first;
    const struct unkept_count *b = second;

    return a->responses != b->responses ? COMPARE(b->responses, a->responses)
                                        : strcmp(a->label, b->label);
}

size_t unkept_read_counts(struct unkept *unkept, struct unkept_count counts[UNKEPT_REASON_COUNT])
{
    size_t count = 0;

    pthread_mutex_lock(&unkept->lock);
    for (size_t i = 0; i < UNKEPT_REASON_COUNT; i++) {
        if (unkept->counts[i] > 0)
            counts[count++] =
                (struct unkept_count){reasons[i].label, reasons[i].text, unkept->counts[i]};
    }
    pthread_mutex_unlock(&unkept->lock);
    qsort(counts, count, sizeof *counts, commonest_first);
    return count;
}
