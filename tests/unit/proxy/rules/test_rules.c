#include "tests/unit/unit.h"

#include "proxy/rules/keys.h"
#include "proxy/rules/rulebook.h"

static struct rulebook read_book(const char *text, struct diagnostics *found)
{
    struct yaml_value *list = yaml_read_text("rules.yaml", str_from(text), found);
    struct rulebook book = {0};

    assert_non_null(list);
    rulebook_read(&book, list, found);
    yaml_free(list);
    return book;
}

static struct rulebook sound_book(const char *text)
{
    struct diagnostics found = {0};
    struct rulebook book = read_book(text, &found);

    assert_string_equal(buf_text(&found.text), "");
    return book;
}

/* `name` is empty for no rule, and `key` is NULL for the URL itself. */
static void assert_ruling(const struct rulebook *book, const char *text, const char *name,
                          const char *key)
{
    struct failure failure;
    struct buf made = {0};
    struct url url;

    assert_true(url_parse(str_from(text), &url, &failure));

    struct ruling ruling = rulebook_apply(book, &url, &made);

    assert_string_equal(ruling.gave_up ? "?" : ruling.rule != NULL ? ruling.rule->name : "", name);
    assert_str(buf_str(&made), key != NULL ? key : text);
    buf_free(&made);
}

TEST(the_first_rule_that_matches_the_whole_host_and_path_applies)
{
    struct rulebook book =
        sound_book("- {name: one, host: ['a\\.test', 'b\\.test:81'], path: '/x|/xy'}\n"
                   "- {name: two, host: 'c\\.org|.*\\.TEST'}\n");

    assert_ruling(&book, "http://A.test:80/xy?q", "one", "http://a.test/xy?q");
    assert_ruling(&book, "https://b.test:81/x", "one", NULL);
    assert_ruling(&book, "http://a.test/xyz", "two", NULL);
    assert_ruling(&book, "http://a.test/X", "two", NULL);
    assert_ruling(&book, "http://aa.test/x", "two", NULL);
    assert_ruling(&book, "http://c.org", "two", "http://c.org/");
    assert_ruling(&book, "http://a.test:81/x", "", NULL);
    assert_ruling(&book, "http://a.test.org/x", "", NULL);
    rulebook_free(&book);
}

TEST(a_merged_key_keeps_scheme_and_query_and_is_no_url)
{
    static const char *const risky[] = {
        "http://a/p/../x",  "http://a/p/./x",    "http://a/p/%2E%2e/x", "http://a/p/x%2fy",
        "http://a/p/x%5Cy", "http://a/p/x\\y",   "http://a/p/%252e",    "http://a/p/..;/x",
        "http://a/p//x",    "http://a/p/x%00.y", "http://a/p/x#y",      "http://a/p/%c0%ae",
        "http://a/p/x%",    "http://a/p/x/..",
    };
    struct rulebook book =
        sound_book("- {name: m, host: 'a|b', path: '(/old)?/p/(?<f>.+)', key: 'd/${f}${1}'}\n");
    struct failure failure;
    struct url url;

    assert_ruling(&book, "http://a/p/g%2b%2b_1%3a2..deb", "m", "http://*/d/g%2b%2b_1%3a2..deb");
    assert_ruling(&book, "https://b/old/p/x?v=/../", "m", "https://*/d/x/old?v=/../");
    for (size_t i = 0; i < COUNT_OF(risky); i++)
        assert_ruling(&book, risky[i], "", NULL);
    assert_true(key_is_merged(STR("https://*/d/x")));
    assert_false(url_parse(STR("https://*/d/x"), &url, &failure));
    rulebook_free(&book);
}

TEST(only_the_named_parameters_leave_the_key)
{
    struct rulebook book = sound_book("- {name: some, host: a, ignore_query: [sig, t]}\n"
                                      "- {name: all, host: b, ignore_query: '*'}\n");

    assert_ruling(&book, "http://a/x?sig=1&v=2&t&sig=3&w", "some", "http://a/x?v=2&w");
    assert_ruling(&book, "http://a?sig=1", "some", "http://a/");
    assert_ruling(&book, "http://a/x?Sig=1&&sigs=2&", "some", NULL);
    assert_ruling(&book, "http://a/x?sig=1;v=2", "some", NULL);
    assert_ruling(&book, "http://b/x?sig=1;v=2&w", "all", "http://b/x");
    rulebook_free(&book);
}

TEST(a_pattern_that_takes_too_long_lets_no_later_rule_apply)
{
    struct rulebook book = sound_book("- {name: slow, host: a, path: '/(a+)+[bc]'}\n"
                                      "- {name: rest, host: a, lifetime: 1d}\n");

    assert_ruling(&book, "http://a/aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", "?", NULL);
    assert_ruling(&book, "http://a/aaa", "rest", NULL);
    rulebook_free(&book);
}

TEST(the_shortcut_by_ending_turns_away_nothing_that_matches)
{
    static const char *const cases[][2] = {
        {"a|b\\.org", "a"},     {"a\\.orgs?", "a.org"},    {"a(\\.org)?", "a"},
        {"a\\.\\d", "a.1"},     {"a\\.\\x41", "a.a"},      {"[(]|a\\.org", "("},
        {"(?x)a #\\.org", "a"}, {"a(*ACCEPT)\\.org", "a"}, {"\\Qa\\.b", "a\\.b"},
        {"a\\\\.b", "a\\xb"},   {"[](]|a\\.org", "]"},     {"(?:a|b)\\.Org", "b.oRG"},
    };
    struct error err;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct pattern *pattern = pattern_compile(str_from(cases[i][0]), PATTERN_ANY_CASE, &err);

        assert_non_null(pattern);
        if (pattern_match(pattern, str_from(cases[i][1]), NULL) != PATTERN_MATCHES)
            fail_msg("%s does not match %s", cases[i][0], cases[i][1]);
        pattern_free(pattern);
    }
}

TEST(each_mistake_is_reported_with_its_line)
{
    static const char *const cases[][2] = {
        {"path: '/a[b'", ":3: rules: path: missing terminating ] for character class at offset 4"},
        {"path: '(*UTF)a'", ":3: rules: path: using UTF is disabled"},
        {"path: [a]", ":3: rules: path: this is not plain text"},
        {"path: '/(a)'\n  key: '${2}'", ":4: rules: key: the path has no group \"2\""},
        {"key: '${file}'", ":3: rules: key: the path has no group \"file\""},
        {"key: 'a/$0'", ":3: rules: key: a \"$\" names no group"},
        {"key: 'a ${0}'", ":3: rules: key: use printable ASCII"},
        {"key: 'http://a${0}'", ":3: rules: key: a key keeps the scheme"},
        {"key: a", ":3: rules: key: every path would be one object"},
        {"lifetim: 1d", "did you mean \"lifetime\"?"},
        {"lifetime: 0s", ":3: rules: lifetime: use 1s to"},
        {"ignore_query: 'X-Amz-*'", ":3: rules: ignore_query: \"X-Amz-*\" is not the name"},
        {"ignore_query: []", ":3: rules: ignore_query: the list has 0 items"},
        {"never_store: perhaps", ":3: rules: never_store: \"perhaps\" is unknown"},
        {"never_store: on\n  lifetime: 1d",
         ":4: rules: lifetime contradicts never_store on line 3"},
        {"lifetime: 1d\n  always_revalidate: on", ":4: rules: always_revalidate contradicts life"},
        {"lifetime: 1d\n  default_lifetime: 1d", ":4: rules: default_lifetime contradicts life"},
        {"\n- {name: a, host: b}",
         ":4: rules: the name \"a\" is taken by the rule at rules.yaml:1"},
        {"\n- {name: 'a\"', host: b}", ":4: rules: name: use up to 64"},
        {"\n- {name: b}", ":4: rules: host: the rule has none"},
        {"\n- {name: b, host: deb.org}", ":4: warning: rules: host: a \".\" matches any"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct diagnostics found = {0};
        struct buf text = {0};

        buf_printf(&text, "- name: a\n  host: a\n  %s\n", cases[i][0]);

        struct rulebook book = read_book(buf_text(&text), &found);

        assert_contains(buf_text(&found.text), cases[i][1]);
        assert_int_equal(found.errors + found.warnings, 1);
        rulebook_free(&book);
        diagnostics_free(&found);
        buf_free(&text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_rule_that_matches_the_whole_host_and_path_applies),
        cmocka_unit_test(a_merged_key_keeps_scheme_and_query_and_is_no_url),
        cmocka_unit_test(only_the_named_parameters_leave_the_key),
        cmocka_unit_test(a_pattern_that_takes_too_long_lets_no_later_rule_apply),
        cmocka_unit_test(the_shortcut_by_ending_turns_away_nothing_that_matches),
        cmocka_unit_test(each_mistake_is_reported_with_its_line),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
