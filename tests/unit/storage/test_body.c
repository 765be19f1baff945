#include "tests/unit/storage/rig.h"

static void assert_holds_pattern(const struct body *body, uint64_t length)
{
    char bytes[5000];
    uint64_t at = body_start(body);

    for (size_t count; (count = body_copy(body, at, bytes, sizeof bytes)) > 0; at += count)
        assert_true(is_pattern(bytes, at, count));
    assert_int_equal(at, length);
    assert_int_equal(body_length(body), length);
}

TEST(any_appends_and_drops_leave_the_right_bytes_and_the_right_count)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct rng rng = {seed};
        struct meter meter = {0};
        struct body *body = body_create(&meter);
        uint64_t length = 0;

        for (int step = 0; step < 30; step++) {
            size_t count = rng_below(&rng, 3000);
            uint64_t passed = body_start(body) + rng_below(&rng, 5000);

            body_append(body, pattern(length, count), rng_below(&rng, 6000));
            length += count;
            if (seed % 2 == 1) {
                body_drop_before(body, passed);
                assert_true(body_start(body) <= passed);
            }
            assert_int_equal(meter.bytes, body_footprint(body));
            assert_true(body_footprint(body) > length - body_start(body));
        }
        assert_holds_pattern(body, length);
        body_seal(body);
        assert_holds_pattern(body, length);
        assert_int_equal(body_view(body, body_start(body)).len, length - body_start(body));
        assert_true(body_footprint(body) < allocation_footprint(length - body_start(body)) + KIB);
        body_release(body);
        assert_int_equal(meter.bytes, 0);
    }
}

TEST(a_large_body_stays_in_segments)
{
    struct meter meter = {0};
    struct body *body = body_create(&meter);

    for (uint64_t at = 0; at < 3 * MIB; at += LONGEST_PATTERN)
        body_append(body, pattern(at, LONGEST_PATTERN), 100 * MIB);
    body_seal(body);
    assert_int_equal(body_view(body, 1).len, LARGEST_SEGMENT - 1);
    assert_int_equal(body_view(body, 3 * MIB).len, 0);
    assert_holds_pattern(body, 3 * MIB);
    body_release(body);
}

TEST(a_body_is_off_the_meter_while_any_entry_houses_it)
{
    struct meter meter = {0};
    struct body *body = body_create(&meter);

    body_house(body);
    body_house(body);
    body_unhouse(body);
    assert_int_equal(meter.bytes, 0);
    body_unhouse(body);
    assert_int_equal(meter.bytes, body_footprint(body));
    body_release(body);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_appends_and_drops_leave_the_right_bytes_and_the_right_count),
        cmocka_unit_test(a_large_body_stays_in_segments),
        cmocka_unit_test(a_body_is_off_the_meter_while_any_entry_houses_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
