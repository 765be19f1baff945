#include "peering/digest.h"

#include "tests/unit/unit.h"

static void add_range(struct digest *digest, uint64_t first, uint64_t end)
{
    for (uint64_t id = first; id < end; id++)
        digest_add(digest, id);
}

static void remove_range(struct digest *digest, uint64_t first, uint64_t end)
{
    for (uint64_t id = first; id < end; id++)
        digest_remove(digest, id);
}

static size_t count_held(const struct digest *digest, uint64_t first, uint64_t end)
{
    size_t held = 0;

    for (uint64_t id = first; id < end; id++)
        held += bloom_has(digest_bloom(digest), id);
    return held;
}

static size_t false_hits_per_million_when_full(uint32_t group_size, uint32_t bits_per_key)
{
    struct digest *digest = digest_open(group_size);

    add_range(digest, 0, DIGEST_MIN_KEYS);
    assert_int_equal(digest_bloom(digest)->bit_count, DIGEST_MIN_KEYS * bits_per_key);
    assert_int_equal(count_held(digest, 0, DIGEST_MIN_KEYS), DIGEST_MIN_KEYS);

    size_t false_hits = count_held(digest, DIGEST_MIN_KEYS, DIGEST_MIN_KEYS + 1000000);

    digest_close(digest);
    return false_hits;
}

/* (1 - e^(-1/2))^hashes gives 574 and 14. */
TEST(false_hits_are_as_rare_as_theory_says)
{
    assert_in_range(false_hits_per_million_when_full(8, 16), 470, 680);
    assert_in_range(false_hits_per_million_when_full(9, 24), 3, 30);
}

TEST(removing_keys_leaves_the_others)
{
    struct digest *digest = digest_open(2);

    add_range(digest, 0, 4000);
    remove_range(digest, 0, 2000);
    assert_int_equal(count_held(digest, 2000, 4000), 2000);
    remove_range(digest, 2000, 4000);
    assert_int_equal(count_held(digest, 0, 4000), 0);
    digest_close(digest);
}

TEST(removing_a_stranger_changes_nothing)
{
    struct digest *digest = digest_open(2);

    add_range(digest, 0, 500);
    remove_range(digest, 500, 5000);
    assert_int_equal(count_held(digest, 0, 500), 500);
    digest_close(digest);
}

TEST(an_id_is_counted_beyond_what_a_counter_holds)
{
    struct digest *digest = digest_open(2);

    for (int i = 0; i < 300; i++)
        digest_add(digest, 7);
    for (int i = 0; i < 300; i++) {
        assert_true(bloom_has(digest_bloom(digest), 7));
        digest_remove(digest, 7);
    }
    assert_false(bloom_has(digest_bloom(digest), 7));
    digest_close(digest);
}

TEST(flips_keep_a_copy_equal)
{
    struct digest *digest = digest_open(2);
    struct bloom copy = bloom_copy(digest_bloom(digest));

    assert_true(digest_take_changes(digest).whole);
    for (uint64_t round = 1; round <= 10; round++) {
        add_range(digest, round * 500, round * 500 + 500);
        remove_range(digest, round * 500 + 100, round * 500 + 400);

        struct digest_changes changes = digest_take_changes(digest);

        assert_false(changes.whole);
        for (size_t i = 0; i < changes.count; i++)
            bloom_apply(&copy, changes.flips[i]);
        assert_memory_equal(copy.bytes, digest_bloom(digest)->bytes, copy.bit_count / 8);
    }
    assert_int_equal(digest_take_changes(digest).count, 0);
    bloom_free(&copy);
    digest_close(digest);
}

TEST(too_many_flips_give_way_to_the_whole_filter)
{
    struct digest *digest = digest_open(2);

    digest_take_changes(digest);
    for (int round = 0; round < 10; round++) {
        add_range(digest, 0, 1000);
        remove_range(digest, 0, 1000);
    }

    struct digest_changes changes = digest_take_changes(digest);

    assert_true(changes.whole);
    assert_int_equal(changes.count, 0);
    digest_close(digest);
}

TEST(it_grows_and_shrinks_with_the_cache)
{
    struct digest *digest = digest_open(2);

    assert_false(digest_needs_rebuild(digest));
    add_range(digest, 0, DIGEST_MIN_KEYS);
    assert_false(digest_needs_rebuild(digest));
    add_range(digest, DIGEST_MIN_KEYS, DIGEST_MIN_KEYS + 1);
    assert_true(digest_needs_rebuild(digest));

    digest_reset(digest, 8000);
    assert_int_equal(digest_bloom(digest)->bit_count, 12000 * 16);
    add_range(digest, 0, 8000);
    remove_range(digest, 0, 5000);
    assert_false(digest_needs_rebuild(digest));
    remove_range(digest, 5000, 5001);
    assert_true(digest_needs_rebuild(digest));
    digest_close(digest);
}

TEST(a_filter_ignores_flips_beyond_its_end)
{
    struct bloom bloom = bloom_make(8, 1);
    struct bloom none = {0};

    bloom_apply(&bloom, 8 | BLOOM_FLIP_ON);
    bloom_apply(&bloom, UINT32_MAX);
    bloom_apply(&none, BLOOM_FLIP_ON);
    assert_int_equal(bloom.bytes[0], 0);
    assert_false(bloom_has(&none, 1));
    bloom_free(&bloom);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(false_hits_are_as_rare_as_theory_says),
        cmocka_unit_test(removing_keys_leaves_the_others),
        cmocka_unit_test(removing_a_stranger_changes_nothing),
        cmocka_unit_test(an_id_is_counted_beyond_what_a_counter_holds),
        cmocka_unit_test(flips_keep_a_copy_equal),
        cmocka_unit_test(too_many_flips_give_way_to_the_whole_filter),
        cmocka_unit_test(it_grows_and_shrinks_with_the_cache),
        cmocka_unit_test(a_filter_ignores_flips_beyond_its_end),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
