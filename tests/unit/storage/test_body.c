#include "tests/unit/storage/rig.h"

#include <fcntl.h>
#include <malloc.h>
#include <sys/uio.h>
#include <unistd.h>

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

static struct body *sealed_pattern(struct meter *meter, uint64_t from, uint64_t length)
{
    struct body *body = body_create(meter);

    for (uint64_t at = 0; at < length; at += LONGEST_PATTERN)
        body_append(body, pattern(from + at, MIN(length - at, LONGEST_PATTERN)), length - at);
    body_seal(body);
    return body;
}

TEST(lent_pages_stay_as_they_are_when_the_memory_is_used_again)
{
    struct meter meter = {0};
    struct body *others[32];
    char bytes[5000];
    int ends[2];

    (void)mallopt(M_MMAP_THRESHOLD, 16 * MIB); /* Or freeing would unmap them anyway. */
    (void)mallopt(M_TRIM_THRESHOLD, 64 * MIB);
    assert_int_equal(pipe(ends), 0);

    uint64_t length = SMALLEST_LENT + 100;
    struct body *body = sealed_pattern(&meter, 0, length);
    struct iovec first = {(void *)body_lend(body, 0).ptr, sizeof bytes};
    struct iovec last = {(void *)body_lend(body, length - sizeof bytes).ptr, sizeof bytes};

    assert_int_equal(vmsplice(ends[1], (struct iovec[]){first, last}, 2, 0), 2 * sizeof bytes);
    body_release(body);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        others[i] = sealed_pattern(&meter, 1, SMALLEST_LENT / 2);
    assert_int_equal(read(ends[0], bytes, sizeof bytes), sizeof bytes);
    assert_true(is_pattern(bytes, 0, sizeof bytes));
    assert_int_equal(read(ends[0], bytes, sizeof bytes), sizeof bytes);
    assert_true(is_pattern(bytes, length - sizeof bytes, sizeof bytes));
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        assert_int_equal(body_lend(others[i], 0).len, 0);
        body_release(others[i]);
    }
    close(ends[0]);
    close(ends[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_appends_and_drops_leave_the_right_bytes_and_the_right_count),
        cmocka_unit_test(a_large_body_stays_in_segments),
        cmocka_unit_test(a_body_is_off_the_meter_while_any_entry_houses_it),
        cmocka_unit_test(lent_pages_stay_as_they_are_when_the_memory_is_used_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
