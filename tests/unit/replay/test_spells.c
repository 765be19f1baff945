#include "tests/unit/unit.h"

#include "replay/live/spells.h"

TEST(close_errors_with_one_status_make_one_spell)
{
    struct spells spells = {0};

    spells_add(&spells, 0, 90, 100, STR("first\n"));
    spells_add(&spells, 502, 95, 110, STR("other"));
    spells_add(&spells, 0, 50, 100 + SPELL_GAP_MS, STR("second"));
    spells_add(&spells, 0, 2000, 101 + 2 * SPELL_GAP_MS, STR("late"));
    assert_int_equal(spells.count, 3);
    assert_int_equal(spells.at[0].errors, 2);
    assert_int_equal(spells.at[0].first_end_ms, 100);
    assert_int_equal(spells.at[0].last_start_ms, 90);
    assert_string_equal(spells.at[0].first_cause, "first%0A");
    assert_int_equal(spells.at[1].status, 502);
    assert_string_equal(spells.at[2].first_cause, "late");
    spells_free(&spells);
}

TEST(only_the_first_are_kept)
{
    struct spells spells = {0};

    for (int64_t i = 0; i <= SPELLS_KEPT; i++)
        spells_add(&spells, 0, 0, i * 2 * SPELL_GAP_MS, STR(""));
    assert_int_equal(spells.count, SPELLS_KEPT);
    assert_int_equal(spells.at[SPELLS_KEPT - 1].errors, 1);
    spells_free(&spells);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(close_errors_with_one_status_make_one_spell),
        cmocka_unit_test(only_the_first_are_kept),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
