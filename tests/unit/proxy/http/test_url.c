#include "tests/unit/unit.h"

#include "proxy/http/url.h"

/* The text, and its key or "" if it has none. */
struct example {
    const char *text;
    const char *key;
};

TEST(a_key_is_canonical_up_to_the_path)
{
    static const struct example cases[] = {
        {"HTTP://A.Test", "http://a.test/"},
        {"http://a.test:80/A/../%7e?Q", "http://a.test/A/../%7e?Q"},
        {"http://a.test:/", "http://a.test/"},
        {"http://a.test:8080?q", "http://a.test:8080/?q"},
        {"http://[::FFFF:1]:81/", "http://[::ffff:1]:81/"},
        {"/path", ""},
        {"HTTPS://A.Test:443", "https://a.test/"},
        {"https://a.test:80/", "https://a.test:80/"},
        {"http://a.test:443/", "http://a.test:443/"},
        {"https://[::1]:/", "https://[::1]/"},
        {"ftp://a.test/", ""},
        {"httpsx://a.test/", ""},
        {"http:///x", ""},
        {"http://:/", ""},
        {"http://user@a.test/", ""},
        {"http://a.test:0/", ""},
        {"http://a.test:65536/", ""},
        {"http://a..test/", ""},
        {"http://a%2etest/", ""},
        {"http://[a.test]/", ""},
        {"http://[127.0.0.1]/", ""},
        {"http://::1/", ""},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct failure failure;
        struct buf key = {0};
        struct url url;

        if (url_parse(str_from(cases[i].text), &url, &failure))
            url_write_key(&url, &key);
        assert_string_equal(buf_text(&key), cases[i].key);
        buf_free(&key);
    }
}

TEST(a_reference_resolves_within_its_origin)
{
    static const struct example cases[] = {
        {"g", "http://a/b/c/g"},        {"./g/", "http://a/b/c/g/"},
        {"/g", "http://a/g"},           {"?y", "http://a/b/c/d?y"},
        {"", "http://a/b/c/d?q"},       {"#s", "http://a/b/c/d?q"},
        {"..", "http://a/b/"},          {"../../../g", "http://a/g"},
        {"g/../h#s", "http://a/b/c/h"}, {"g?y/../x", "http://a/b/c/g?y/../x"},
        {"..g", "http://a/b/c/..g"},    {"//A:80/g", "http://a/g"},
        {"HTTP://a", "http://a/"},      {"//other/g", ""},
        {"http://a:81/g", ""},          {"https://a/g", ""},
        {"https://a:80/g", ""},         {"mailto:a", ""},
    };
    struct failure failure;
    struct url base;

    assert_true(url_parse(STR("http://a/b/c/d?q"), &base, &failure));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buf key = {0};
        bool related = url_write_related_key(&base, str_from(cases[i].text), &key);

        assert_string_equal(buf_text(&key), cases[i].key);
        assert_int_equal(related, key.len > 0);
        buf_free(&key);
    }
}

TEST(a_reference_from_https_stays_with_https)
{
    static const struct example cases[] = {
        {"g", "https://a/b/g"}, {"//a/g", "https://a/g"}, {"https://a:443/g", "https://a/g"},
        {"http://a/g", ""},     {"http://a:443/g", ""},
    };
    struct failure failure;
    struct url base;

    assert_true(url_parse(STR("https://a/b/c"), &base, &failure));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buf key = {0};
        bool related = url_write_related_key(&base, str_from(cases[i].text), &key);

        assert_string_equal(buf_text(&key), cases[i].key);
        assert_int_equal(related, key_is_https(buf_str(&key)));
        buf_free(&key);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_key_is_canonical_up_to_the_path),
        cmocka_unit_test(a_reference_resolves_within_its_origin),
        cmocka_unit_test(a_reference_from_https_stays_with_https),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
