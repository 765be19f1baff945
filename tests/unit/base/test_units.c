#include "tests/unit/unit.h"

#include "base/clock.h"
#include "base/units.h"

TEST(sizes_are_read_as_people_write_them)
{
    static const struct {
        const char *text;
        uint64_t bytes;
    } cases[] = {
        {"0", 0},
        {"4096", 4096},
        {"12 B", 12},
        {"64KiB", 64 * KIB},
        {"256M", 256 * MIB},
        {"256Mi", 256 * MIB},
        {"1.5G", 1536 * MIB},
        {" 10 GB ", UINT64_C(10) * GIB},
        {"10g", UINT64_C(10) * GIB},
        {".5k", 512},
        {"2T", UINT64_C(2048) * GIB},
    };
    struct error err;
    uint64_t bytes;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(parse_size(str_from(cases[i].text), &bytes, &err));
        assert_int_equal(bytes, cases[i].bytes);
    }
}

TEST(bad_sizes_say_why)
{
    static const char *const cases[][2] = {
        {"", "is not a size; write one like"},
        {"-1M", "is not a size"},
        {"1.2.3M", "is not a size"},
        {"10X", "\"10X\" has an unknown unit; use K, M, G or T"},
        {"1,5G", "unknown unit"},
        {"10 Gbit", "unknown unit"},
        {"1.5", "not a whole number of bytes"},
        {"99999999999999999999999", "too large; use at most 4P"},
    };
    struct error err;
    uint64_t bytes;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(parse_size(str_from(cases[i][0]), &bytes, &err));
        assert_contains(err.text, cases[i][1]);
    }
}

TEST(durations_need_a_unit)
{
    static const struct {
        const char *text;
        int64_t ms;
    } cases[] = {{"0", 0},       {"500ms", 500},   {"0.25 s", 250},
                 {"5m", 300000}, {"6H", 21600000}, {"7d", 604800000}};
    struct error err;
    int64_t ms;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(parse_duration(str_from(cases[i].text), &ms, &err));
        assert_int_equal(ms, cases[i].ms);
    }
    assert_false(parse_duration(STR("30"), &ms, &err));
    assert_string_equal(err.text, "\"30\" has no unit; use ms, s, m, h or d, as in 30s");
    assert_false(parse_duration(STR("1h30m"), &ms, &err));
    assert_false(parse_duration(STR("-1s"), &ms, &err));
    assert_false(parse_duration(STR("999999999999999999d"), &ms, &err));
    assert_contains(err.text, "too long");
}

TEST(numbers_are_finite_decimals)
{
    static const char *const bad[] = {"", "nan", "inf", "0x10", "1e999", "1,5", "1 2", "-", "e"};
    struct error err;
    double value;

    assert_true(parse_number(STR("-1.5e2"), &value, &err) && value == -150);
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(parse_number(str_from(bad[i]), &value, &err));
    assert_false(parse_number(STR("1\0002"), &value, &err));
}

TEST(fractions_lie_between_nothing_and_all)
{
    static const char *const bad[] = {"50", "101%", "-0.1", "%", "half"};
    struct error err;
    double value;

    assert_true(parse_fraction(STR("25 %"), &value, &err) && value == 0.25);
    assert_true(parse_fraction(STR("1"), &value, &err) && value == 1);
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(parse_fraction(str_from(bad[i]), &value, &err));
}

TEST(formats_are_short)
{
    assert_string_equal(format_size(0).text, "0");
    assert_string_equal(format_size(1000).text, "1000");
    assert_string_equal(format_size(100 * KIB).text, "100K");
    assert_string_equal(format_size(1536 * MIB).text, "1.5G");
    assert_string_equal(format_size(1234567).text, "1.18M");
    assert_string_equal(format_size(UINT64_MAX).text, "16384P");
    assert_string_equal(format_duration(0).text, "0s");
    assert_string_equal(format_duration(1500).text, "1500ms");
    assert_string_equal(format_duration(90 * MINUTE_MS).text, "90m");
    assert_string_equal(format_duration(2 * DAY_MS).text, "2d");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_are_read_as_people_write_them),
        cmocka_unit_test(bad_sizes_say_why),
        cmocka_unit_test(durations_need_a_unit),
        cmocka_unit_test(numbers_are_finite_decimals),
        cmocka_unit_test(fractions_lie_between_nothing_and_all),
        cmocka_unit_test(formats_are_short),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
