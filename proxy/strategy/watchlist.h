/* proxy/strategy/watchlist.h - the documents that are popular enough to track, in bounded memory.
 * No I/O. It lives inside its owner, on the main thread. */
#pragma once

#include "base/table.h"
#include "proxy/strategy/dossier.h"

enum {
    WATCHLIST_CANDIDATES = 8192,
    WATCHLIST_POPULAR = 4, /* Requests at one node, of which the old ones count for less. */
};

struct watchlist {
    struct dossier **documents; /* Its own, in no order. Removing one moves the last. */
    size_t count;

    /* The rest is private. */
    size_t capacity;
    size_t hand;
    struct table by_id;
    struct candidate {
        uint64_t id;
        uint32_t requests;
    } candidates[WATCHLIST_CANDIDATES];
};

void watchlist_init(struct watchlist *list, size_t capacity, uint64_t salt);
void watchlist_free(struct watchlist *list);

struct dossier *watchlist_find(const struct watchlist *list, uint64_t id);
/* Counts requests for a document that is not tracked. Once it is popular, returns how many it has
 * had; until then 0. */
uint32_t watchlist_nominate(struct watchlist *list, uint64_t id, uint32_t requests);
/* Forgets those requests. */
void watchlist_withdraw(struct watchlist *list, uint64_t id);

static inline bool watchlist_is_full(const struct watchlist *list)
{
    return list->count == list->capacity;
}

/* The index of the coldest of a few documents, other ones each time. The list is not empty. */
size_t watchlist_pick_cold(struct watchlist *list);
/* Takes the document. The list is not full. */
void watchlist_add(struct watchlist *list, struct dossier *document);
void watchlist_remove(struct watchlist *list, size_t index);
/* Halves every count. */
void watchlist_cool(struct watchlist *list);
