#include "storage/ranking.h"

#include "base/alloc.h"
#include "base/macros.h"

/* After a long run of hits every item may need ranking anew. A newcomer does this much of that
 * work, and is turned away if it is not enough, so that none holds up the cache. */
#define MOST_RERANKED_FOR_ONE_NEWCOMER 8192

/* Under REPLACE_BY_WORTH, once a cacheful has been evicted or refused, the threshold has risen by
 * this many times its worth, times the haste. More follows changes of taste sooner, and forgets
 * steady ones too. */
#define AGEING_BY_EVICTION 1.5
#define AGEING_BY_REFUSAL 0.3

#define HIGHEST(bits) ((UINT64_C(1) << (bits)) - 1)

void ranking_init(struct ranking *ranking, const struct ranking_settings *settings)
{
    *ranking = (struct ranking){
        .settings = *settings,
        .open.capacity = settings->capacity - settings->placed_capacity,
        .placed.capacity = settings->placed_capacity,
    };
}

void ranking_free(struct ranking *ranking)
{
    heap_free(&ranking->open.heap);
    heap_free(&ranking->placed.heap);
    free(ranking->victims);
}

static double threshold_of(const struct ranking *ranking)
{
    return atomic_load_explicit(&ranking->threshold, memory_order_relaxed);
}

static void raise_threshold(struct ranking *ranking, double to)
{
    if (to > threshold_of(ranking))
        atomic_store_explicit(&ranking->threshold, to, memory_order_relaxed);
}

/* The size, rounded down to a power of two. */
static int64_t weight_of(const struct rank *rank)
{
    return (INT64_C(1) << atomic_load_explicit(&rank->size_bits, memory_order_relaxed)) / 2;
}

static uint64_t last_use_of(const struct rank *rank)
{
    return atomic_load_explicit(&rank->last_use, memory_order_relaxed);
}

void ranking_stamp(struct ranking *ranking, struct rank *rank, uint64_t now)
{
    haste_count_use(&ranking->haste, weight_of(rank), last_use_of(rank), now);
    atomic_store_explicit(&rank->threshold_at_use, threshold_of(ranking), memory_order_relaxed);
    atomic_store_explicit(&rank->last_use, now, memory_order_relaxed);
}

void ranking_touch(struct ranking *ranking, struct rank *rank, uint64_t now)
{
    ranking_stamp(ranking, rank, now);
    atomic_fetch_add_explicit(&rank->new_uses, 1, memory_order_relaxed);
}

void ranking_add_uses(struct rank *rank, uint32_t uses)
{
    rank->uses =
        MIN((uint64_t)rank->uses + uses, HIGHEST(RANK_USES_BITS)) & HIGHEST(RANK_USES_BITS);
}

void ranking_inherit_uses(struct rank *heir, const struct rank *from)
{
    if (from->uses > heir->uses)
        heir->uses = from->uses;
}

uint32_t ranking_take_uses(struct rank *rank)
{
    uint32_t uses = atomic_exchange_explicit(&rank->new_uses, 0, memory_order_relaxed);

    ranking_add_uses(rank, uses);
    return uses;
}

/* Sets the item's key, and returns the section that it belongs in. */
static enum section_name appraise(struct ranking *ranking, struct rank *rank)
{
    const struct ranking_settings *settings = &ranking->settings;
    struct appraisal appraisal =
        settings->appraise(settings->context, rank, ranking_take_uses(rank));

    switch (settings->policy) {
    case REPLACE_GREEDY_DUAL:
    case REPLACE_BY_WORTH:
        rank->node.key =
            atomic_load_explicit(&rank->threshold_at_use, memory_order_relaxed) + appraisal.worth;
        break;
    case REPLACE_LRU:
        rank->node.key = 0; /* All tie, and the last use decides. */
        break;
    case REPLACE_LFU:
        rank->node.key = rank->uses;
        break;
    }
    rank->node.tiebreak = last_use_of(rank);
    rank->appraised_in_round = ranking->round & HIGHEST(RANK_ROUND_BITS);
    return appraisal.placed && rank->size <= ranking->placed.capacity ? SECTION_PLACED
                                                                      : SECTION_OPEN;
}

static struct section *section_named(struct ranking *ranking, enum section_name name)
{
    return name == SECTION_PLACED ? &ranking->placed : &ranking->open;
}

static void insert(struct ranking *ranking, struct rank *rank, enum section_name name)
{
    struct section *section = section_named(ranking, name);

    heap_push(&section->heap, &rank->node);
    section->used += rank->size;
    rank->section = name;
    atomic_store_explicit(&rank->size_bits,
                          (uint8_t)(64 - __builtin_clzll((uint64_t)rank->size | 1)),
                          memory_order_relaxed);
    haste_count_member(&ranking->haste, weight_of(rank), last_use_of(rank));
}

void ranking_remove(struct ranking *ranking, struct rank *rank)
{
    struct section *section = section_named(ranking, rank->section);

    heap_remove(&section->heap, &rank->node);
    section->used -= rank->size;
    rank->section = SECTION_NONE;
    haste_count_member(&ranking->haste, -weight_of(rank), last_use_of(rank));
    atomic_store_explicit(&rank->size_bits, 0, memory_order_relaxed);
}

static struct rank *first_of(const struct section *section)
{
    return CONTAINER_OF(heap_peek(&section->heap), struct rank, node);
}

/* The item that really ranks lowest, in a section that is not empty. NULL if finding it would take
 * more than *patience. */
static struct rank *find_lowest(struct ranking *ranking, struct section *section, size_t *patience)
{
    for (;;) {
        struct rank *rank = first_of(section);

        if (rank->appraised_in_round == (ranking->round & HIGHEST(RANK_ROUND_BITS)))
            return rank;
        (void)appraise(ranking, rank); /* Only a review moves an item between sections. */
        heap_update(&section->heap, &rank->node);
        if (first_of(section) != rank && --*patience == 0)
            return NULL;
    }
}

static double cachefuls_of(const struct ranking *ranking, const struct rank *rank)
{
    return (double)rank->size / (double)MAX(ranking->open.capacity, MAX((uint64_t)rank->size, 1));
}

/* Raises the threshold by the leaver's worth, in proportion to the room that it takes. */
static void age(struct ranking *ranking, const struct rank *leaver, double pace)
{
    double worth =
        leaver->node.key - atomic_load_explicit(&leaver->threshold_at_use, memory_order_relaxed);

    raise_threshold(ranking, threshold_of(ranking) + pace * worth * cachefuls_of(ranking, leaver));
}

static void evict(struct ranking *ranking, struct rank *victim)
{
    if (ranking->settings.policy == REPLACE_BY_WORTH)
        age(ranking, victim, AGEING_BY_EVICTION * haste_factor(&ranking->haste));
    else
        raise_threshold(ranking, victim->node.key);
    ranking->settings.evict(ranking->settings.context, victim);
}

/* A guest is judged by its last use alone. By its worth, which is high for a last copy, it would
 * wander from cache to cache for ever. */
static bool may_displace(const struct ranking *ranking, const struct rank *newcomer, bool is_guest,
                         const struct rank *resident)
{
    if (is_guest)
        return newcomer->node.tiebreak > resident->node.tiebreak;
    return ranking->settings.policy == REPLACE_LRU || ranking->settings.policy == REPLACE_LFU ||
           newcomer->node.key >= resident->node.key;
}

/* Takes the items in the newcomer's way out of the open section, for as long as it outranks them.
 * Returns how many there are in ranking->victims. */
static size_t gather_victims(struct ranking *ranking, const struct rank *newcomer, bool is_guest)
{
    size_t patience = MOST_RERANKED_FOR_ONE_NEWCOMER;
    size_t count = 0;

    while (ranking->open.used + newcomer->size > ranking->open.capacity) {
        struct rank *lowest = find_lowest(ranking, &ranking->open, &patience);

        if (lowest == NULL || !may_displace(ranking, newcomer, is_guest, lowest))
            break;
        ranking_remove(ranking, lowest);
        ranking->victims =
            xgrow(ranking->victims, &ranking->victim_capacity, count + 1, sizeof(struct rank *));
        ranking->victims[count++] = lowest;
    }
    return count;
}

static bool contest_open_section(struct ranking *ranking, struct rank *newcomer, bool is_guest,
                                 uint64_t now)
{
    if (newcomer->size > ranking->open.capacity)
        return false;
    haste_count_offer(&ranking->haste, cachefuls_of(ranking, newcomer), now);

    size_t count = gather_victims(ranking, newcomer, is_guest);
    bool fits = ranking->open.used + newcomer->size <= ranking->open.capacity;

    for (size_t i = 0; i < count; i++) {
        if (fits)
            evict(ranking, ranking->victims[i]);
        else
            insert(ranking, ranking->victims[i], SECTION_OPEN);
    }
    if (fits) {
        insert(ranking, newcomer, SECTION_OPEN);
    } else if (!is_guest) {
        /* Refusals age the cache as evictions would, or what was once popular would never go. */
        age(ranking, newcomer,
            ranking->settings.policy == REPLACE_BY_WORTH
                ? AGEING_BY_REFUSAL * haste_factor(&ranking->haste)
                : 1);
    }
    return fits;
}

bool ranking_admit(struct ranking *ranking, struct rank *rank, uint64_t size, uint64_t now)
{
    return ranking_admit_guest(ranking, rank, size, now, 0);
}

bool ranking_admit_guest(struct ranking *ranking, struct rank *rank, uint64_t size, uint64_t now,
                         uint64_t last_use)
{
    if (size > HIGHEST(RANK_SIZE_BITS))
        return false;
    ranking->round++;
    rank->size = size & HIGHEST(RANK_SIZE_BITS);
    ranking_stamp(ranking, rank, last_use != 0 ? last_use : now);
    if (appraise(ranking, rank) == SECTION_PLACED &&
        ranking->placed.used + size <= ranking->placed.capacity) {
        insert(ranking, rank, SECTION_PLACED);
        return true;
    }
    return contest_open_section(ranking, rank, last_use != 0, now);
}

void ranking_move(struct ranking *ranking, struct rank *from, struct rank *to)
{
    enum section_name name = from->section;

    ranking_remove(ranking, from);
    *to = *from;
    insert(ranking, to, name);
}

void ranking_restore(struct ranking *ranking, struct rank *rank, uint64_t size, bool placed)
{
    rank->size = size & HIGHEST(RANK_SIZE_BITS);
    raise_threshold(ranking, rank->threshold_at_use);
    (void)appraise(ranking, rank);
    insert(ranking, rank, placed ? SECTION_PLACED : SECTION_OPEN);
}

void ranking_resize(struct ranking *ranking, uint64_t capacity, uint64_t placed_capacity)
{
    ranking->settings.capacity = capacity;
    ranking->settings.placed_capacity = placed_capacity;
    ranking->open.capacity = capacity - placed_capacity;
    ranking->placed.capacity = placed_capacity;
    ranking_trim(ranking);
}

void ranking_review(struct ranking *ranking, struct rank *rank)
{
    ranking_remove(ranking, rank);
    insert(ranking, rank, appraise(ranking, rank));
}

void ranking_trim(struct ranking *ranking)
{
    while (ranking->placed.used > ranking->placed.capacity) {
        struct rank *lowest = first_of(&ranking->placed);

        ranking_remove(ranking, lowest);
        insert(ranking, lowest, SECTION_OPEN);
    }
    ranking_make_room(ranking, 0);
}

void ranking_make_room(struct ranking *ranking, uint64_t size)
{
    size_t patience = SIZE_MAX;

    ranking->round++;
    while (ranking->open.used + size > ranking->open.capacity) {
        struct rank *lowest = find_lowest(ranking, &ranking->open, &patience);

        if (lowest == NULL)
            return;
        ranking_remove(ranking, lowest);
        evict(ranking, lowest);
    }
}
