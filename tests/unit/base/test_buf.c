#include "tests/unit/unit.h"

#include "base/alloc.h"
#include "base/buf.h"

TEST(a_zeroed_buffer_is_empty_text)
{
    struct buf buf = {0};

    buf_truncate(&buf, 0);
    buf_drop_front(&buf, 3);
    buf_add_escaped(&buf, (struct str){0}, "");
    buf_printf(&buf, "%s", "");
    assert_string_equal(buf_text(&buf), "");
    buf_free(&buf);
}

TEST(a_nul_follows_every_length)
{
    struct buf buf = {0};

    for (size_t len = 1; len <= 1000; len++) {
        buf_printf(&buf, "%c", 'x');
        assert_int_equal(strlen(buf_text(&buf)), len);
    }
    buf_free(&buf);
    assert_int_equal(buf.len, 0);
}

TEST(text_is_added_and_taken_away)
{
    struct buf buf = {0};

    buf_add_lower(&buf, STR("AbC"));
    buf_add_decimal(&buf, 0);
    buf_add_char(&buf, ' ');
    buf_add_decimal(&buf, UINT64_MAX);
    assert_string_equal(buf_text(&buf), "abc0 18446744073709551615");
    buf_truncate(&buf, 100);
    buf_truncate(&buf, 7);
    buf_drop_front(&buf, 2);
    assert_string_equal(buf_text(&buf), "c0 18");
    buf_drop_front(&buf, 100);
    assert_string_equal(buf_text(&buf), "");
    buf_free(&buf);
}

TEST(escaping_leaves_only_printable_ascii)
{
    struct buf buf = {0};

    buf_add_escaped(&buf, STR("a b\r\n\0\x7f\xff\"z"), "\"");
    assert_string_equal(buf_text(&buf), "a b%0D%0A%00%7F%FF%22z");
    buf_free(&buf);
}

TEST(arrays_grow_by_doubling_and_keep_their_items)
{
    size_t *items = NULL;
    size_t capacity = 0;

    for (size_t i = 0; i < 1000; i++) {
        items = xgrow(items, &capacity, i + 1, sizeof *items);
        items[i] = i;
    }
    assert_int_equal(capacity, 1024);
    items = xgrow(items, &capacity, 5000, sizeof *items);
    assert_int_equal(capacity, 5000);
    assert_int_equal(items[999], 999);
    free(items);
}

TEST(formatted_text_of_any_length_is_whole)
{
    for (int width = 1; width <= 1000; width++) {
        struct buf buf = {0};

        buf_printf(&buf, "%*s", width, "x");
        assert_int_equal(buf.len, width);
        assert_string_equal(buf_text(&buf) + width - 1, "x");
        buf_free(&buf);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_zeroed_buffer_is_empty_text),
        cmocka_unit_test(a_nul_follows_every_length),
        cmocka_unit_test(text_is_added_and_taken_away),
        cmocka_unit_test(escaping_leaves_only_printable_ascii),
        cmocka_unit_test(arrays_grow_by_doubling_and_keep_their_items),
        cmocka_unit_test(formatted_text_of_any_length_is_whole),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
