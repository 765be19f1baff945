#include "proxy/slices/sliced.h"

#include <inttypes.h>

#include "base/hash.h"

static uint64_t version_of(const struct entry *head)
{
    struct stored stored = stored_of(head);
    uint64_t version = hash_pair(stored.sliced_length, hash_str(parts_validator(stored.fields)));

    /* Careless origins give every variant and coding the same tag. */
    version = hash_pair(version, hash_str(entry_label(head).variant));
    return hash_pair(version, hash_str(fields_get(stored.fields, FIELD_CONTENT_ENCODING)));
}

/* No URL holds a space, so no client can ask for a slice by its key. */
static void write_key_stem(struct str url_key, const struct entry *head, struct buf *out)
{
    buf_printf(out, "%.*s %016" PRIx64 " ", STR_ARG(url_key), version_of(head));
}

void sliced_open(struct sliced *sliced, struct inquiry *inquiry, struct entry *head)
{
    *sliced = (struct sliced){
        .inquiry = inquiry_ref(inquiry),
        .head = entry_ref(head),
        .length = stored_length(head),
    };
    write_key_stem(buf_str(&inquiry->key), head, &sliced->key);
    sliced->key_stem = sliced->key.len;
}

void sliced_close(struct sliced *sliced)
{
    inquiry_release(sliced->inquiry);
    entry_release(sliced->head);
    buf_free(&sliced->key);
}

struct span sliced_span(const struct sliced *sliced, uint64_t number)
{
    return slices_span((struct slice_run){number, number + 1}, sliced->length);
}

struct store_query sliced_query(struct sliced *sliced, uint64_t number)
{
    buf_truncate(&sliced->key, sliced->key_stem);
    buf_add_decimal(&sliced->key, number);
    return (struct store_query){.id = hash_str(buf_str(&sliced->key)),
                                .key = buf_str(&sliced->key)};
}

uint64_t sliced_id(struct sliced *sliced, uint64_t number)
{
    return sliced_query(sliced, number).id;
}

/* A reply that began before a purge may end with the slices that it began with. */
static bool was_purged(const struct sliced *sliced, const struct stored *slice)
{
    const struct inquiry *inquiry = sliced->inquiry;
    struct bans *bans = inquiry->rules->bans;
    int64_t until_ms = stored_of(sliced->head).fetched_ms;

    return bans_cover(bans, buf_str(&inquiry->key), slice->fetched_ms, until_ms) ||
           (inquiry->own_key.len > 0 &&
            bans_cover(bans, inquiry_url(inquiry), slice->fetched_ms, until_ms));
}

bool sliced_accepts(struct sliced *sliced, uint64_t number, const struct entry *entry)
{
    const struct inquiry *inquiry = sliced->inquiry;
    struct stored stored = stored_of(entry);
    struct failure ignored;

    return stored.form == FORM_SLICE && entry_length(entry) == sliced_span(sliced, number).length &&
           str_equal(entry_label(entry).key, sliced_query(sliced, number).key) &&
           !was_purged(sliced, &stored) &&
           access_allows_server(inquiry->rules, &inquiry->client, &inquiry->url, &stored.origin,
                                &ignored);
}

bool sliced_is_stored(struct sliced *sliced, uint64_t number, const struct worker *worker)
{
    struct store *store = worker->commons->store;
    struct store_query query = sliced_query(sliced, number);
    bool key_known;

    if (!was_purged(sliced, &(struct stored){.fetched_ms = 0}))
        return store_has(store, query.id);

    /* The store may still hold what was purged, and only a slice's own head can tell. */
    struct entry *entry = store_find(store, worker->number, &query, &key_known);
    bool stored = entry != NULL && sliced_accepts(sliced, number, entry);

    entry_release(entry);
    return stored;
}

uint64_t sliced_count_stored(const struct entry *head, uint64_t count, struct store *store)
{
    struct sliced names = {0};
    uint64_t stored = 0;

    write_key_stem(entry_label(head).key, head, &names.key);
    names.key_stem = names.key.len;
    for (uint64_t number = 0; number < count; number++)
        stored += store_has(store, sliced_id(&names, number));
    buf_free(&names.key);
    return stored;
}
