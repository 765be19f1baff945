#include "tests/unit/unit.h"

#include "base/yaml.h"

static struct yaml_value *accepted(struct str text)
{
    struct diagnostics found = {0};
    struct yaml_value *root = yaml_read_text("f", text, &found);

    assert_string_equal(buf_text(&found.text), "");
    assert_non_null(root);
    return root;
}

static void assert_refused(struct str text, const char *message)
{
    struct diagnostics found = {0};

    assert_null(yaml_read_text("f", text, &found));
    assert_contains(buf_text(&found.text), message);
    diagnostics_free(&found);
}

TEST(values_know_their_lines)
{
    struct yaml_value *root =
        accepted(STR("# note\na: 1\nlist:\n  - x\n  - {k: ~}\nb:\nc: 'null'\n"));
    const struct yaml_value *list = yaml_get(root, "list");

    assert_int_equal(root->count, 4);
    assert_string_equal(yaml_get(root, "a")->text, "1");
    assert_int_equal(list->kind, YAML_LIST);
    assert_int_equal(list->where.line, 3);
    assert_int_equal(list->items[1].where.line, 5);
    assert_string_equal(yaml_get(&list->items[1], "k")->text, "");
    assert_string_equal(yaml_get(root, "b")->text, "");
    assert_string_equal(yaml_get(root, "c")->text, "null");
    assert_null(yaml_get(root, "d"));
    assert_null(yaml_get(list, "x"));
    yaml_free(root);
}

TEST(every_way_of_saving_gives_the_same_value)
{
    static const struct str files[] = {
        STR_INIT("\xef\xbb\xbf\nk: \xc3\xa9\n"), STR_INIT("\r\nk: \xc3\xa9\r\n"),
        STR_INIT("\xff\xfe\n\0k\0:\0 \0\xe9\0"), STR_INIT("\xfe\xff\0\n\0k\0:\0 \0\xe9"),
        STR_INIT("{\n\t\"k\":\"\\u00e9\"\n}"),   STR_INIT("---\nk: \xc3\xa9\n---\n"),
    };

    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct yaml_value *root = accepted(files[i]);

        assert_string_equal(yaml_get(root, "k")->text, "\xc3\xa9");
        assert_int_equal(yaml_get(root, "k")->where.line, 2);
        yaml_free(root);
    }
}

TEST(json_may_escape_a_character_as_two_surrogates)
{
    struct yaml_value *root =
        accepted(STR(" [\"\\\"\\ud83d\\uDE00!\", \"\\\\ud83d\\\\ude00\", '\\ud83d\\ude00']"));

    assert_string_equal(root->items[0].text, "\"\xf0\x9f\x98\x80!");
    assert_string_equal(root->items[1].text, "\\ud83d\\ude00");
    assert_string_equal(root->items[2].text, "\\ud83d\\ude00");
    yaml_free(root);
    assert_refused(STR("[\n\"\\ud83d\\u0041\"]"), "f:2: not YAML: found invalid Unicode");
}

TEST(nothing_is_an_empty_map)
{
    static const struct str files[] = {{0}, STR_INIT("# note\n"), STR_INIT("---\n")};

    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct yaml_value *root = accepted(files[i]);

        assert_int_equal(root->kind, YAML_MAP);
        assert_int_equal(root->count, 0);
        yaml_free(root);
    }
}

TEST(an_alias_is_a_copy_under_its_own_key)
{
    struct yaml_value *root = accepted(STR("a: &x {k: [1, 2]}\nb: *x\n"));
    const struct yaml_value *copy = yaml_get(root, "b");

    assert_int_equal(copy->where.line, 2);
    assert_string_equal(yaml_get(copy, "k")->items[1].text, "2");
    yaml_free(root);
}

TEST(mistakes_give_line_cause_and_remedy)
{
    assert_refused(STR("a: 1\nb: 2\na: 3\n"),
                   "f:3: \"a\" is already given on line 1; keep only one");
    assert_refused(STR("a:\n\tb: 1\n"), "f:2: not YAML");
    assert_refused(STR("a:\n\tb: 1\n"), "indent with spaces, not tabs");
    assert_refused(STR("a: \"open\nb: 1\n"), "from line 1; close the quotes");
    assert_refused(STR("a: [1, 2\nb: 1\n"), "from line 1; close the bracket");
    assert_refused(STR("listen: [::1]:3128\n"), "quote a value such as \"[::1]:3128\"");
    assert_refused(STR("a: 1\n# caf\xe9 noir\n"), "f:2: not text");
    assert_refused(STR("a: \"x\\0y\"\n"), "f:1: text holds a NUL character");
    assert_refused(STR("[a]: 1\n"), "f:1: a key must be plain text");
    assert_refused(STR("a: 1\n---\nb: 2\n"), "f:3: a second document");
    assert_refused(STR("a: &x [*x]\n"), "f:1: *x has no anchor");
}

TEST(depth_is_limited_even_through_aliases)
{
    struct buf text = {0};

    for (int i = 0; i < 100000; i++)
        buf_add_char(&text, '[');
    assert_refused(buf_str(&text), "nested more than 128 deep");
    buf_truncate(&text, 0);
    buf_printf(&text, "- &a0 x\n");
    for (int i = 0; i < YAML_MAX_DEPTH; i++)
        buf_printf(&text, "- &a%d [*a%d]\n", i + 1, i);
    assert_refused(buf_str(&text), "f:129: nested more than 128 deep");
    buf_free(&text);
}

TEST(aliases_and_anchors_are_limited)
{
    struct buf text = {0};

    buf_printf(&text, "- &a0 x\n");
    for (int i = 0; i < 60; i++)
        buf_printf(&text, "- &a%d [*a%d, *a%d]\n", i + 1, i, i);
    assert_refused(buf_str(&text), "aliases expand to more than 16M");
    buf_truncate(&text, 0);
    for (int i = 0; i <= YAML_MAX_ANCHORS; i++)
        buf_printf(&text, "- &a%d x\n", i);
    assert_refused(buf_str(&text), "f:1025: more than 1024 anchors");
    buf_free(&text);
}

TEST(unknown_keys_get_a_suggestion)
{
    static const char *const known[] = {"penalty", "tree"};
    struct yaml_value *root = accepted(STR("tree: 1\npenatly: 2\ncolour: 3\n"));
    struct diagnostics found = {0};

    yaml_check_keys(root, known, COUNT_OF(known), &found);
    assert_string_equal(buf_text(&found.text),
                        "f:2: unknown key \"penatly\"; did you mean \"penalty\"?\n"
                        "f:3: unknown key \"colour\"; use penalty or tree\n");
    diagnostics_free(&found);
    yaml_free(root);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_know_their_lines),
        cmocka_unit_test(every_way_of_saving_gives_the_same_value),
        cmocka_unit_test(json_may_escape_a_character_as_two_surrogates),
        cmocka_unit_test(nothing_is_an_empty_map),
        cmocka_unit_test(an_alias_is_a_copy_under_its_own_key),
        cmocka_unit_test(mistakes_give_line_cause_and_remedy),
        cmocka_unit_test(depth_is_limited_even_through_aliases),
        cmocka_unit_test(aliases_and_anchors_are_limited),
        cmocka_unit_test(unknown_keys_get_a_suggestion),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
