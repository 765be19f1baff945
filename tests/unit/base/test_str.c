#include "tests/unit/unit.h"

#include "base/alloc.h"
#include "base/str.h"

TEST(slices_stay_inside_the_view)
{
    assert_str(str_first(STR("hello"), 2), "he");
    assert_str(str_first(STR("hello"), 9), "hello");
    assert_str(str_skip(STR("hello"), 2), "llo");
    assert_str(str_skip(STR("hello"), SIZE_MAX), "");
    assert_str(str_trim(STR(" \ta b\t ")), "a b");
    assert_str(str_trim(STR("  ")), "");
}

TEST(a_view_without_a_pointer_is_empty)
{
    struct str none = {0};
    char *copy = str_dup(none);

    assert_string_equal(copy, "");
    free(copy);
    assert_true(str_equal(none, STR("")));
    assert_true(str_ends_with(none, none));
    assert_false(str_contains(none, '\0'));
    assert_str(str_cut(&none, ','), "");
}

TEST(only_ascii_letters_have_case)
{
    assert_true(str_equal_nocase(STR("Az-09"), STR("aZ-09")));
    assert_false(str_equal_nocase(STR("@["), STR("`{")));
    assert_false(str_equal_nocase(STR("\xc9"), STR("\xe9")));
    assert_false(str_equal_nocase(STR("ab"), STR("abc")));
    assert_false(str_equal(STR("a\0b"), STR("a\0c")));
}

TEST(cutting_and_consuming_move_the_rest)
{
    struct str rest = STR("key=a,,b");

    assert_false(str_consume(&rest, STR("key=a,,b,")));
    assert_true(str_consume(&rest, STR("key=")));
    assert_true(str_starts_with(rest, STR("a,")) && str_ends_with(rest, STR(",b")));
    assert_str(str_cut(&rest, ','), "a");
    assert_str(str_cut(&rest, ','), "");
    assert_str(str_cut(&rest, ','), "b");
    assert_str(rest, "");
}

TEST(numbers_are_digits_that_fit)
{
    static const char *const bad[] = {"", "+1", "-1", " 1", "1 ", "1a", "18446744073709551616"};
    uint64_t value = 7;

    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(str_to_u64(str_from(bad[i]), &value));
    assert_false(str_hex_to_u64(STR("10000000000000000"), &value));
    assert_false(str_hex_to_u64(STR("fg"), &value));
    assert_int_equal(value, 7);
    assert_true(str_to_u64(STR("018446744073709551615"), &value));
    assert_int_equal(value, UINT64_MAX);
    assert_true(str_hex_to_u64(STR("aF0"), &value));
    assert_int_equal(value, 0xaf0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slices_stay_inside_the_view),
        cmocka_unit_test(a_view_without_a_pointer_is_empty),
        cmocka_unit_test(only_ascii_letters_have_case),
        cmocka_unit_test(cutting_and_consuming_move_the_rest),
        cmocka_unit_test(numbers_are_digits_that_fit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
