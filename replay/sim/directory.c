/* The truth is a row of bits for each object. With digests, each cache also has the daemon's
 * counting filter, and its peers share one copy of it that catches up once in each delay. */
#include "replay/sim/directory.h"

#include "base/alloc.h"
#include "peering/digest.h"
#include "replay/sim/scheme.h"

#define WORD_BITS 64

struct summary {
    struct digest *digest;
    struct bloom as_peers_see_it;
    size_t copies;
};

struct directory {
    const struct sim_object *objects;
    uint32_t object_count;
    uint32_t cache_count;
    double penalty;
    double *distances; /* From, then to. */
    uint64_t *rows;
    size_t row_words;

    struct summary *summaries; /* By cache; NULL if the directory is perfect. */
    int64_t delay_ms;
    bool has_news;
    int64_t news_due_ms;
    int64_t now_ms;
};

struct directory *directory_open(const struct tree *tree, const struct sim_object *objects,
                                 uint32_t object_count, int64_t digest_delay_ms)
{
    struct directory *directory = xmalloc(sizeof *directory);
    uint32_t count = tree_cache_count(tree);
    size_t row_words = (count + WORD_BITS - 1) / WORD_BITS;

    *directory = (struct directory){
        .objects = objects,
        .object_count = object_count,
        .cache_count = count,
        .penalty = tree_penalty(tree),
        .distances = xcalloc((size_t)count * count, sizeof(double)),
        .rows = xcalloc(object_count * row_words, sizeof(uint64_t)),
        .row_words = row_words,
        .summaries = digest_delay_ms >= 0 ? xcalloc(count, sizeof(struct summary)) : NULL,
        .delay_ms = digest_delay_ms,
    };
    for (uint32_t from = 0; from < count; from++) {
        for (uint32_t to = 0; to < count; to++)
            directory->distances[from * count + to] = tree_distance(tree, from, to);
        if (directory->summaries != NULL)
            directory->summaries[from].digest = digest_open(count);
    }
    return directory;
}

void directory_close(struct directory *directory)
{
    for (uint32_t i = 0; directory->summaries != NULL && i < directory->cache_count; i++) {
        digest_close(directory->summaries[i].digest);
        bloom_free(&directory->summaries[i].as_peers_see_it);
    }
    free(directory->summaries);
    free(directory->rows);
    free(directory->distances);
    free(directory);
}

static uint64_t *row_of(const struct directory *directory, uint32_t object)
{
    return &directory->rows[object * directory->row_words];
}

static uint64_t bit_of(uint32_t cache)
{
    return UINT64_C(1) << cache % WORD_BITS;
}

bool directory_holds(const struct directory *directory, uint32_t cache, uint32_t object)
{
    return (row_of(directory, object)[cache / WORD_BITS] & bit_of(cache)) != 0;
}

uint32_t directory_copy_count(const struct directory *directory, uint32_t object)
{
    uint32_t count = 0;

    for (size_t word = 0; word < directory->row_words; word++)
        count += (uint32_t)__builtin_popcountll(row_of(directory, object)[word]);
    return count;
}

static void rebuild_digest(struct directory *directory, uint32_t cache)
{
    struct summary *summary = &directory->summaries[cache];

    digest_reset(summary->digest, summary->copies);
    for (uint32_t object = 0; object < directory->object_count; object++) {
        if (directory_holds(directory, cache, object))
            digest_add(summary->digest, directory->objects[object].id);
    }
}

static void announce(struct directory *directory, uint32_t cache)
{
    struct summary *summary = &directory->summaries[cache];

    if (digest_needs_rebuild(summary->digest))
        rebuild_digest(directory, cache);

    struct digest_changes changes = digest_take_changes(summary->digest);

    if (changes.whole || summary->as_peers_see_it.bit_count == 0) {
        bloom_free(&summary->as_peers_see_it);
        summary->as_peers_see_it = bloom_copy(digest_bloom(summary->digest));
    }
    for (size_t i = 0; i < changes.count; i++)
        bloom_apply(&summary->as_peers_see_it, changes.flips[i]);
}

void directory_advance(struct directory *directory, int64_t now_ms)
{
    directory->now_ms = now_ms;
    if (!directory->has_news || now_ms < directory->news_due_ms)
        return;
    for (uint32_t cache = 0; cache < directory->cache_count; cache++)
        announce(directory, cache);
    directory->has_news = false;
}

static struct summary *summary_to_change(struct directory *directory, uint32_t cache)
{
    if (!directory->has_news)
        directory->news_due_ms = directory->now_ms + directory->delay_ms;
    directory->has_news = true;
    return &directory->summaries[cache];
}

void directory_add(struct directory *directory, uint32_t cache, uint32_t object)
{
    row_of(directory, object)[cache / WORD_BITS] |= bit_of(cache);
    if (directory->summaries != NULL) {
        struct summary *summary = summary_to_change(directory, cache);

        digest_add(summary->digest, directory->objects[object].id);
        summary->copies++;
    }
}

void directory_remove(struct directory *directory, uint32_t cache, uint32_t object)
{
    row_of(directory, object)[cache / WORD_BITS] &= ~bit_of(cache);
    if (directory->summaries != NULL) {
        struct summary *summary = summary_to_change(directory, cache);

        digest_remove(summary->digest, directory->objects[object].id);
        summary->copies--;
    }
}

bool directory_lists(const struct directory *directory, uint32_t cache, uint32_t object)
{
    if (directory->summaries == NULL)
        return directory_holds(directory, cache, object);
    return bloom_has(&directory->summaries[cache].as_peers_see_it, directory->objects[object].id);
}

double directory_distance(const struct directory *directory, uint32_t from, uint32_t to)
{
    return to == NO_CACHE ? directory->penalty
                          : directory->distances[from * directory->cache_count + to];
}

/* One word of the object's row, as peers believe it to be. */
static uint64_t listed_word(const struct directory *directory, uint32_t object, uint32_t word)
{
    if (directory->summaries == NULL)
        return row_of(directory, object)[word];

    uint32_t end = MIN((word + 1) * WORD_BITS, directory->cache_count);
    uint64_t listed = 0;

    for (uint32_t cache = word * WORD_BITS; cache < end; cache++) {
        if (directory_lists(directory, cache, object))
            listed |= bit_of(cache);
    }
    return listed;
}

/* Ties are broken as a node breaks them. */
static bool is_nearer(const struct directory *directory, uint32_t from, uint32_t object,
                      uint32_t cache, uint32_t other)
{
    double distance = directory_distance(directory, from, cache);
    double other_distance = directory_distance(directory, from, other);
    uint64_t id = directory->objects[object].id;

    if (distance != other_distance)
        return distance < other_distance;
    return hash_pair(id, cache) < hash_pair(id, other);
}

size_t directory_holders(const struct directory *directory, uint32_t from, uint32_t object,
                         uint32_t *holders, size_t most)
{
    size_t count = 0;

    for (uint32_t word = 0; word < directory->row_words; word++) {
        for (uint64_t left = listed_word(directory, object, word); left != 0; left &= left - 1) {
            uint32_t cache = word * WORD_BITS + (uint32_t)__builtin_ctzll(left);
            size_t at = count;

            if (cache == from)
                continue;
            for (; at > 0 && is_nearer(directory, from, object, cache, holders[at - 1]); at--) {
                if (at < most)
                    holders[at] = holders[at - 1];
            }
            if (at < most)
                holders[at] = cache;
            count = MIN(count + 1, most);
        }
    }
    return count;
}

uint32_t directory_nearest(const struct directory *directory, uint32_t from, uint32_t object)
{
    uint32_t nearest = NO_CACHE;

    (void)directory_holders(directory, from, object, &nearest, 1);
    return nearest;
}
