#include "tests/unit/unit.h"

#include "base/wire.h"

TEST(values_are_little_endian_and_come_back)
{
    struct buf out = {0};

    wire_put_u8(&out, 0xf1);
    wire_put_u16(&out, 0xf201);
    wire_put_u32(&out, 0xf4030201);
    wire_put_u64(&out, UINT64_MAX - 1);
    wire_put_float(&out, 1.5F);
    wire_put_str(&out, STR("hi"));
    assert_true(str_starts_with(buf_str(&out), STR("\xf1\1\xf2\1\2\3\xf4\xfe\xff")));
    assert_true(str_ends_with(buf_str(&out), STR("\0\0\xc0\x3f\2\0\0\0hi")));

    struct wire_reader in = {.rest = buf_str(&out)};

    assert_int_equal(wire_get_u8(&in), 0xf1);
    assert_int_equal(wire_get_u16(&in), 0xf201);
    assert_int_equal(wire_get_u32(&in), 0xf4030201);
    assert_int_equal(wire_get_u64(&in), UINT64_MAX - 1);
    assert_true(wire_get_float(&in) == 1.5F);
    assert_str(wire_get_str(&in), "hi");
    assert_false(in.failed);
    assert_int_equal(in.rest.len, 0);
    buf_free(&out);
}

TEST(a_short_message_fails_for_good)
{
    struct wire_reader in = {.rest = STR("\xff\xff\xff\xff\7")};

    assert_str(wire_get_str(&in), "");
    assert_int_equal(wire_get_u8(&in), 0);
    assert_true(in.failed);
}

TEST(floats_must_be_finite)
{
    struct wire_reader infinity = {.rest = STR("\0\0\x80\x7f")};
    struct wire_reader not_a_number = {.rest = STR("\0\0\xc0\x7f")};

    assert_true(wire_get_float(&infinity) == 0 && infinity.failed);
    assert_true(wire_get_float(&not_a_number) == 0 && not_a_number.failed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_little_endian_and_come_back),
        cmocka_unit_test(a_short_message_fails_for_good),
        cmocka_unit_test(floats_must_be_finite),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
