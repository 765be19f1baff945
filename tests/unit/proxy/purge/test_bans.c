#include "tests/unit/unit.h"

#include "proxy/purge/bans.h"

static void ban(struct bans *bans, enum purge_scope scope, const char *key, int64_t at_ms)
{
    struct purge_order order = purge_order_for(scope, str_from(key), at_ms);

    bans_add(bans, &order);
}

static void ban_many(struct bans *bans, enum purge_scope scope, int count, int64_t first_ms)
{
    struct buf key = {0};

    for (int i = 0; i < count; i++) {
        buf_truncate(&key, 0);
        buf_printf(&key, "http://many/%d/", i);
        ban(bans, scope, buf_text(&key), first_ms + i);
    }
    buf_free(&key);
}

TEST(a_ban_covers_only_its_own_keys_and_what_was_fetched_until_then)
{
    struct bans *bans = bans_open(2, 1);

    ban(bans, PURGE_PREFIX, "http://a/news/", 100);
    ban(bans, PURGE_PREFIX, "http://a/news/", 50); /* Heard late. */
    ban(bans, PURGE_HOST, "http://b/", 100);
    ban(bans, PURGE_HOST, "http://[::1]/", 100);
    assert_int_equal(bans_judge(bans, 1, STR("http://a/news/1"), 100), STANDING_PURGED);
    assert_int_equal(bans_judge(bans, 1, STR("http://a/news/1"), 101), STANDING_GOOD);
    assert_int_equal(bans_judge(bans, 1, STR("http://a/new"), 1), STANDING_GOOD);
    assert_int_equal(bans_judge(bans, 1, STR("http://b.:81/x"), 1), STANDING_PURGED);
    assert_int_equal(bans_judge(bans, 1, STR("http://[::1]:81/x"), 1), STANDING_PURGED);
    assert_int_equal(bans_judge(bans, 1, STR("http://[::2]/x"), 1), STANDING_GOOD);
    assert_int_equal(bans_judge(bans, 1, STR("http://www.b/"), 1), STANDING_GOOD);
    bans_close(bans);
}

TEST(what_is_older_than_a_forgotten_prefix_is_doubted)
{
    struct bans *bans = bans_open(2, 1);

    ban(bans, PURGE_PREFIX, "http://a/", 100);
    ban_many(bans, PURGE_PREFIX, MOST_WIDE_BANS, 200);
    assert_int_equal(bans_judge(bans, 1, STR("http://a/1"), 100), STANDING_DOUBTED);
    assert_int_equal(bans_judge(bans, 1, STR("http://a/1"), 101), STANDING_GOOD);
    assert_int_equal(bans_judge(bans, 1, STR("http://many/0/1"), 100), STANDING_PURGED);
    assert_false(bans_admit(bans, STR("http://a/1"), 100));
    bans_close(bans);
}

TEST(a_purged_url_keeps_out_its_old_copies_and_slices_until_it_is_forgotten)
{
    struct bans *bans = bans_open(2, 1);

    ban(bans, PURGE_URL, "http://a/1", 100);
    ban_many(bans, PURGE_URL, MOST_URL_BANS - 1, 200);
    assert_false(bans_admit(bans, STR("http://a/1"), 100));
    assert_false(bans_admit(bans, STR("http://a/1 0123456789abcdef 7"), 100));
    assert_true(bans_admit(bans, STR("http://a/1"), 101));
    assert_true(bans_admit(bans, STR("http://a/12"), 100));
    ban(bans, PURGE_URL, "http://a/2", 300);
    assert_true(bans_admit(bans, STR("http://a/1"), 100));
    bans_close(bans);
}

TEST(an_order_keeps_its_age_and_is_refused_if_cut_off)
{
    struct purge_order order = purge_order_for(PURGE_PREFIX, STR("http://a/b"), 900);
    struct buf bytes = {0};

    purge_order_write(&order, 1000, &bytes);
    for (size_t length = 0; length <= bytes.len; length++) {
        struct wire_reader in = {.rest = str_first(buf_str(&bytes), length)};

        assert_int_equal(purge_order_read(&in, 5000, &order), length == bytes.len);
    }
    assert_int_equal(order.at_ms, 4900);
    assert_true(str_equal(order.text, STR("http://a/b")));
    buf_free(&bytes);
}

TEST(a_write_keeps_out_older_copies_however_many_follow_until_all_have_heard)
{
    struct bans *bans = bans_open(2, 1);

    ban(bans, PURGE_WRITTEN, "http://a/1", 100);
    ban_many(bans, PURGE_WRITTEN, 1000, 200);
    assert_false(bans_admit(bans, STR("http://a/1"), 100));
    assert_true(bans_admit(bans, STR("http://a/1"), 2000));
    bans_settle_writes(bans, 2000);
    assert_true(bans_admit(bans, STR("http://a/1"), 100));
    bans_close(bans);
}

TEST(the_record_is_complete_only_after_what_was_lost_or_forgotten)
{
    struct bans *bans = bans_open(2, 1);

    ban_many(bans, PURGE_PUBLISHED, MOST_URL_BANS, 100);
    assert_false(bans_admit(bans, STR("http://many/0/"), 100));
    assert_int_equal(bans_complete_since(bans), 0);
    ban(bans, PURGE_PUBLISHED, "http://a/", 90000);
    assert_int_equal(bans_complete_since(bans), 100);
    bans_doubt(bans, 500);
    assert_int_equal(bans_complete_since(bans), 500);
    bans_close(bans);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ban_covers_only_its_own_keys_and_what_was_fetched_until_then),
        cmocka_unit_test(what_is_older_than_a_forgotten_prefix_is_doubted),
        cmocka_unit_test(a_purged_url_keeps_out_its_old_copies_and_slices_until_it_is_forgotten),
        cmocka_unit_test(an_order_keeps_its_age_and_is_refused_if_cut_off),
        cmocka_unit_test(a_write_keeps_out_older_copies_however_many_follow_until_all_have_heard),
        cmocka_unit_test(the_record_is_complete_only_after_what_was_lost_or_forgotten),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
