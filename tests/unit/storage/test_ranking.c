#include "tests/unit/unit.h"

#include "base/rng.h"
#include "storage/ranking.h"

#define ITEMS 26

struct item {
    struct rank rank;
    struct appraisal appraisal;
};

/* Its items are named by letters. */
struct cache {
    struct ranking ranking;
    struct item items[ITEMS];
    uint64_t now;
};

static struct appraisal appraise(void *context, struct rank *rank, uint32_t new_uses)
{
    (void)context;
    (void)new_uses;
    return CONTAINER_OF(rank, struct item, rank)->appraisal;
}

static void evict(void *context, struct rank *rank)
{
    (void)context;
    assert_int_equal(rank->section, SECTION_NONE);
}

static void cache_open(struct cache *cache, enum replacement policy, uint64_t capacity,
                       uint64_t placed)
{
    *cache = (struct cache){0};
    ranking_init(&cache->ranking,
                 &(struct ranking_settings){policy, capacity, placed, NULL, appraise, evict});
}

static bool offer(struct cache *cache, int name, uint64_t size, double worth, bool placed)
{
    struct item *item = &cache->items[name - 'a'];

    *item = (struct item){.appraisal = {worth, placed}};
    return ranking_admit(&cache->ranking, &item->rank, size, ++cache->now);
}

static void use(struct cache *cache, const char *names)
{
    for (; *names != '\0'; names++)
        ranking_touch(&cache->ranking, &cache->items[*names - 'a'].rank, ++cache->now);
}

/* Those in the placed section are in capitals. */
static void assert_members(const struct cache *cache, const char *expected)
{
    char names[ITEMS + 1] = "";

    for (int i = 0, count = 0; i < ITEMS; i++) {
        enum section_name section = cache->items[i].rank.section;

        if (section != SECTION_NONE)
            names[count++] = (char)((section == SECTION_PLACED ? 'A' : 'a') + i);
    }
    assert_string_equal(names, expected);
}

TEST(each_policy_picks_its_own_victim)
{
    static const char *const survivors[] = {
        [REPLACE_LRU] = "bcd", [REPLACE_LFU] = "acd", [REPLACE_GREEDY_DUAL] = "abd"};

    for (size_t policy = 0; policy < COUNT_OF(survivors); policy++) {
        struct cache cache;

        cache_open(&cache, (enum replacement)policy, 3, 0);
        offer(&cache, 'a', 1, 9, false);
        offer(&cache, 'b', 1, 9, false);
        offer(&cache, 'c', 1, 2, false);
        use(&cache, "aaaccbc");
        assert_true(offer(&cache, 'd', 1, policy == REPLACE_GREEDY_DUAL ? 2 : 0, false));
        assert_members(&cache, survivors[policy]);
        ranking_free(&cache.ranking);
    }
}

TEST(a_newcomer_must_outrank_all_that_it_would_push_out)
{
    struct cache cache;

    cache_open(&cache, REPLACE_GREEDY_DUAL, 10, 0);
    offer(&cache, 'a', 5, 1, false);
    offer(&cache, 'b', 5, 100, false);
    assert_false(offer(&cache, 'c', 6, 2, false));
    assert_false(offer(&cache, 'c', 11, 2, false));
    assert_members(&cache, "ab");
    assert_true(offer(&cache, 'c', 5, 2, false));
    assert_members(&cache, "bc");
    ranking_free(&cache.ranking);
}

TEST(refusals_age_what_is_no_longer_used)
{
    struct cache cache;
    int refusals = 0;

    cache_open(&cache, REPLACE_GREEDY_DUAL, 1, 0);
    offer(&cache, 'a', 1, 10, false);
    while (refusals < 100 && !offer(&cache, 'b', 1, 1, false))
        refusals++;
    assert_int_equal(refusals, 9);
    ranking_free(&cache.ranking);
}

TEST(small_evictions_age_a_ranking_by_worth_but_little)
{
    static const enum replacement policies[] = {REPLACE_GREEDY_DUAL, REPLACE_BY_WORTH};

    for (size_t i = 0; i < COUNT_OF(policies); i++) {
        struct cache cache;

        cache_open(&cache, policies[i], 100, 0);
        offer(&cache, 'a', 99, 10, false);
        for (int name = 'b'; name <= 'z'; name++)
            offer(&cache, name, 1, 1, false);
        assert_int_equal(cache.items[0].rank.section != SECTION_NONE,
                         policies[i] == REPLACE_BY_WORTH);
        ranking_free(&cache.ranking);
    }
}

/* Two favourites, then a stream of items that are each used again a moment later. */
static double haste_after_stream(const char *used_now_and_then)
{
    struct cache cache;

    cache_open(&cache, REPLACE_BY_WORTH, 6, 0);
    offer(&cache, 'a', 1, 1000, false);
    offer(&cache, 'b', 1, 1000, false);
    for (int turn = 0; turn < 100; turn++) {
        assert_true(offer(&cache, 'c' + turn % 24, 1, 1, false));
        if (turn > 0)
            use(&cache, (char[]){(char)('c' + (turn - 1) % 24), '\0'});
        if (turn % 4 == 0)
            use(&cache, used_now_and_then);
    }
    ranking_free(&cache.ranking);
    return haste_factor(&cache.ranking.haste);
}

TEST(ageing_hastens_only_if_idle_items_stay_unused)
{
    assert_true(haste_after_stream("ab") == 1);
    assert_true(haste_after_stream("") == HASTE_MOST);
}

TEST(a_forgotten_favourite_goes_sooner_in_haste)
{
    struct cache cache;
    int turn = 0;

    cache_open(&cache, REPLACE_BY_WORTH, 6, 0);
    offer(&cache, 'a', 1, 100, false);
    for (; cache.items[0].rank.section != SECTION_NONE; turn++) {
        offer(&cache, 'b' + turn % 24, 1, 1, false);
        if (turn > 0)
            use(&cache, (char[]){(char)('b' + (turn - 1) % 24), '\0'});
    }
    /* At the usual pace it would last 400 turns. */
    assert_in_range(turn, 100, 130);
    ranking_free(&cache.ranking);
}

TEST(a_partition_shelters_placed_items_until_a_review_says_otherwise)
{
    struct cache cache;

    cache_open(&cache, REPLACE_GREEDY_DUAL, 3, 1);
    offer(&cache, 'a', 1, 1, true);
    offer(&cache, 'b', 1, 2, true);
    assert_members(&cache, "Ab");
    offer(&cache, 'c', 1, 50, false);
    offer(&cache, 'd', 1, 60, false);
    assert_members(&cache, "Acd");
    cache.items[0].appraisal.placed = false;
    ranking_review(&cache.ranking, &cache.items[0].rank);
    ranking_trim(&cache.ranking);
    assert_members(&cache, "cd");
    ranking_free(&cache.ranking);
}

/* GreedyDual as printed, which ranks an item anew at every use. */
struct textbook {
    double threshold;
    double value[ITEMS];
    int last_use[ITEMS]; /* 0 if it is not held. */
};

static void textbook_request(struct textbook *book, int capacity, int item, double cost, int now)
{
    int lowest = -1;
    int held = 0;

    for (int i = 0; i < ITEMS; i++) {
        if (book->last_use[i] == 0)
            continue;
        held++;
        if (lowest < 0 || book->value[i] < book->value[lowest] ||
            (book->value[i] == book->value[lowest] && book->last_use[i] < book->last_use[lowest]))
            lowest = i;
    }
    double value = book->threshold + cost;

    if (book->last_use[item] == 0 && held == capacity) {
        if (book->value[lowest] > value) {
            book->threshold += cost * (1.0 / capacity);
            return;
        }
        book->threshold = MAX(book->threshold, book->value[lowest]);
        book->last_use[lowest] = 0;
    }
    book->value[item] = value;
    book->last_use[item] = now;
}

TEST(ranking_lazily_keeps_what_ranking_at_every_use_would)
{
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct rng rng = {seed};
        struct textbook book = {0};
        struct cache cache;

        cache_open(&cache, REPLACE_GREEDY_DUAL, 8, 0);
        for (int now = 1; now < 2000; now++) {
            int item = (int)rng_below(&rng, 1 + rng_below(&rng, ITEMS));
            double cost = 1 << (2 * (item % 4));

            textbook_request(&book, 8, item, cost, now);
            if (cache.items[item].rank.section != SECTION_NONE)
                use(&cache, (char[]){(char)('a' + item), '\0'});
            else
                offer(&cache, 'a' + item, 1, cost, false);
            for (int i = 0; i < ITEMS; i++)
                assert_int_equal(cache.items[i].rank.section != SECTION_NONE, book.last_use[i] > 0);
        }
        ranking_free(&cache.ranking);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_policy_picks_its_own_victim),
        cmocka_unit_test(a_newcomer_must_outrank_all_that_it_would_push_out),
        cmocka_unit_test(refusals_age_what_is_no_longer_used),
        cmocka_unit_test(small_evictions_age_a_ranking_by_worth_but_little),
        cmocka_unit_test(ageing_hastens_only_if_idle_items_stay_unused),
        cmocka_unit_test(a_forgotten_favourite_goes_sooner_in_haste),
        cmocka_unit_test(a_partition_shelters_placed_items_until_a_review_says_otherwise),
        cmocka_unit_test(ranking_lazily_keeps_what_ranking_at_every_use_would),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
