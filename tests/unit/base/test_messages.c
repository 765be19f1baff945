#include "tests/unit/unit.h"

#include <unistd.h>

#include "base/diagnostics.h"
#include "base/error.h"
#include "base/log.h"

TEST(diagnostics_give_the_place_and_stay_on_one_line)
{
    struct diagnostics found = {0};

    diagnose_error(&found, (struct place){"a.yaml", 3}, "bad %s; mend it", "x\n\x1b[2J");
    diagnose_warning(&found, (struct place){"b\n", 0}, "odd");
    assert_string_equal(buf_text(&found.text), "a.yaml:3: bad x??[2J; mend it\nb?: warning: odd\n");
    assert_int_equal(found.errors, 1);
    assert_int_equal(found.warnings, 1);
    diagnostics_free(&found);
}

TEST(a_flood_of_diagnostics_is_cut_but_counted)
{
    struct diagnostics found = {0};

    for (unsigned line = 1; line <= 1000; line++)
        diagnose_error(&found, (struct place){"f", line}, "%50000s; remedy", "huge");
    assert_int_equal(found.errors, 1000);
    assert_in_range(found.text.len, 1, DIAGNOSTICS_SHOWN * KIB);
    assert_true(str_ends_with(buf_str(&found.text),
                              STR("huge; remedy\nmore mistakes follow; mend these 200 first\n")));
    diagnostics_free(&found);
}

TEST(slips_find_their_word)
{
    static const char *const words[] = {"name", "listen", "max_object", "max_variants"};
    static const char *const slips[][2] = {
        {"nmae", "name"},
        {"NAME", "name"},
        {"lisen", "listen"},
        {"max-object", "max_object"},
        {"max_object_size", "max_object"},
        {"max_var", "max_variants"},
    };
    struct buf remedy = {0};

    for (size_t i = 0; i < COUNT_OF(slips); i++)
        assert_string_equal(nearest_word(slips[i][0], words, COUNT_OF(words)), slips[i][1]);
    assert_null(nearest_word("", words, COUNT_OF(words)));
    assert_null(nearest_word("colour", words, COUNT_OF(words)));
    suggest_word(&remedy, "colour", words, 3);
    assert_string_equal(buf_text(&remedy), "use name, listen or max_object");
    buf_free(&remedy);
}

TEST(a_long_error_is_cut)
{
    struct error err;

    assert_false(error_set(&err, "%1000s", "long"));
    assert_int_equal(strlen(err.text), sizeof err.text - 1);
}

TEST(logged_text_cannot_forge_a_line)
{
    int real_stderr = dup(STDERR_FILENO);
    int ends[2];
    char logged[200] = "";

    assert_int_equal(pipe(ends), 0);
    dup2(ends[1], STDERR_FILENO);
    log_info("up");
    log_warning("from %s", "a\r\ncopse: error: b");
    log_error("down");
    dup2(real_stderr, STDERR_FILENO);
    close(real_stderr);
    close(ends[1]);
    assert_true(read(ends[0], logged, sizeof logged - 1) > 0);
    close(ends[0]);
    assert_string_equal(logged, "copse: up\n"
                                "copse: warning: from a??copse: error: b\n"
                                "copse: error: down\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(diagnostics_give_the_place_and_stay_on_one_line),
        cmocka_unit_test(a_flood_of_diagnostics_is_cut_but_counted),
        cmocka_unit_test(slips_find_their_word),
        cmocka_unit_test(a_long_error_is_cut),
        cmocka_unit_test(logged_text_cannot_forge_a_line),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
