#include "proxy/strategy/watchlist.h"

#include "base/alloc.h"
#include "base/hash.h"

#define COMPARED_FOR_EVICTION 8

void watchlist_init(struct watchlist *list, size_t capacity, uint64_t salt)
{
    memset(list, 0, sizeof *list);
    list->documents = xcalloc(capacity, sizeof(struct dossier *));
    list->capacity = capacity;
    list->by_id.salt = salt;
}

void watchlist_free(struct watchlist *list)
{
    while (list->count > 0)
        watchlist_remove(list, 0);
    table_free(&list->by_id);
    free(list->documents);
}

struct dossier *watchlist_find(const struct watchlist *list, uint64_t id)
{
    return table_get(&list->by_id, id);
}

static struct candidate *place_of(struct watchlist *list, uint64_t id)
{
    return &list->candidates[hash_mix(id ^ list->by_id.salt) % WATCHLIST_CANDIDATES];
}

/* Documents that share a place wear each other down, so the most popular of them holds it. */
uint32_t watchlist_nominate(struct watchlist *list, uint64_t id, uint32_t requests)
{
    struct candidate *place = place_of(list, id);

    if (place->id == id)
        place->requests += requests;
    else if (place->requests > requests)
        place->requests -= requests;
    else
        *place = (struct candidate){id, requests};
    return place->id == id && place->requests >= WATCHLIST_POPULAR ? place->requests : 0;
}

void watchlist_withdraw(struct watchlist *list, uint64_t id)
{
    struct candidate *place = place_of(list, id);

    if (place->id == id)
        place->requests = 0;
}

size_t watchlist_pick_cold(struct watchlist *list)
{
    size_t coldest = list->hand % list->count;

    for (size_t i = 0; i < COMPARED_FOR_EVICTION; i++) {
        size_t index = list->hand++ % list->count;

        if (list->documents[index]->heat < list->documents[coldest]->heat)
            coldest = index;
    }
    return coldest;
}

void watchlist_add(struct watchlist *list, struct dossier *document)
{
    list->documents[list->count++] = document;
    (void)table_put(&list->by_id, document->id, document);
}

void watchlist_remove(struct watchlist *list, size_t index)
{
    (void)table_remove(&list->by_id, list->documents[index]->id);
    dossier_free(list->documents[index]);
    list->documents[index] = list->documents[--list->count];
}

void watchlist_cool(struct watchlist *list)
{
    for (size_t i = 0; i < WATCHLIST_CANDIDATES; i++)
        list->candidates[i].requests /= 2;
    for (size_t i = 0; i < list->count; i++)
        list->documents[i]->heat /= 2;
}
