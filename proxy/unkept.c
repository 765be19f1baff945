#include "proxy/unkept.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/http/vary.h"
#include "proxy/settings.h"

struct unkept {
    pthread_mutex_t lock;
    struct unkept_note notes[UNKEPT_SLOTS];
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

static const char *why_forbidden(struct fields response)
{
    struct directives directives = directives_of_response(response);

    if (directives.is_private)
        return "it said Cache-Control: private";
    if (vary_is_on_everything(response))
        return "its Vary matches no other request";
    return directives.must_understand ? "it said must-understand, and its status is unknown"
                                      : "it said Cache-Control: no-store";
}

static const char *why_storable_was_lost(const struct origin_fetch *fetch)
{
    const struct download *download = &fetch->download;
    const struct cache_settings *cache = &download->worker->commons->settings->cache;
    uint64_t length = fetch->length != LENGTH_UNKNOWN ? fetch->length : download->intake.arrived;

    if (length > cache->max_object)
        return "it is larger than cache.max_object";
    if (length > cache->largest_in_memory && cache->dir == NULL)
        return "it is too large for memory, and did not come in a form that can be sliced";
    if (download->state == DOWNLOAD_FAILED)
        return "its body was cut off";
    if (download->state != DOWNLOAD_COMPLETE)
        return "its client left before the end";
    if (store_is_outdated(download->worker->commons->store, fetch->inquiry->id,
                          (struct provenance){download->sent_us, download->sent_us}))
        return "a purge or a write overtook it";
    return "there was no room: it ranked below what it would have evicted, or memory was short";
}

static const char *why_not_stored(const struct origin_fetch *fetch)
{
    struct fields response = fields_of(&fetch->fields);

    if (fetch->sent_status == 0)
        return "the origin could not be reached, or gave no valid response";
    switch (fetch->storability) {
    case STORABLE:
        break;
    case UNSTORABLE_REQUEST:
        return fetch->inquiry->directives.no_store
                   ? "its request said Cache-Control: no-store"
                   : "its request had Authorization, and the origin did not say public";
    case UNSTORABLE_STATUS:
        return "that status says nothing of what other requests would get";
    case UNSTORABLE_FORBIDDEN:
        return why_forbidden(response);
    case UNSTORABLE_PERSONAL:
        return "cookies passed, and the origin gave it no lifetime, so it may be personal";
    case UNSTORABLE_USELESS:
        return "it had no lifetime, and could not be revalidated";
    case UNSTORABLE_UNFRAMED:
        return "it had no length and no chunks, so nothing would show if it was cut off";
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

    if (!is_stored) {
        note.at_ms = clock_steady_ms();
        note.reason = why_not_stored(fetch);
    }
    pthread_mutex_lock(&unkept->lock);
    if (!is_stored || slot->id == note.id)
        *slot = note;
    pthread_mutex_unlock(&unkept->lock);
}

struct unkept_note unkept_find(struct unkept *unkept, uint64_t id)
{
    pthread_mutex_lock(&unkept->lock);
    struct unkept_note note = unkept->notes[id % UNKEPT_SLOTS];
    pthread_mutex_unlock(&unkept->lock);
    return note.id == id ? note : (struct unkept_note){0};
}
