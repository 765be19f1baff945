#include "tests/unit/unit.h"

#include "replay/live/content.h"

TEST(is_the_same_however_it_is_cut)
{
    char whole[64];

    content_fill(7, 0, whole, sizeof whole);
    for (size_t offset = 0; offset < 24; offset++) {
        for (size_t count = 0; count < 32; count++) {
            char piece[33] = {0};

            content_fill(7, offset, piece, count);
            assert_memory_equal(piece, whole + offset, count);
            assert_int_equal(piece[count], 0);
        }
    }
}

TEST(finds_the_first_wrong_byte)
{
    static const size_t places[] = {0, 7, 4095, 4096, 9999};
    char body[10000];
    struct str all = {body, sizeof body};

    content_fill(7, 3, body, sizeof body);
    assert_int_equal(content_match(7, 3, all), sizeof body);
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        body[places[i]] ^= 1;
        assert_int_equal(content_match(7, 3, all), places[i]);
        body[places[i]] ^= 1;
    }
}

TEST(differs_by_seed_and_offset)
{
    char body[64];
    struct str all = {body, sizeof body};

    content_fill(7, 0, body, sizeof body);
    assert_true(content_match(8, 0, all) < 8);
    for (unsigned shift = 0; shift < 40; shift++)
        assert_true(content_match(7, UINT64_C(1) << shift, all) < 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(is_the_same_however_it_is_cut),
        cmocka_unit_test(finds_the_first_wrong_byte),
        cmocka_unit_test(differs_by_seed_and_offset),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
