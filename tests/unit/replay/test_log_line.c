#include "tests/unit/unit.h"

#include "base/alloc.h"
#include "base/rng.h"
#include "replay/logs/log_line.h"

#define SQUID "971211336.120    532 192.0.2.7 TCP_MISS/200 1934 GET "
#define COMMON "c1 - - [10/Oct/2000:13:55:36 -0700] "
#define TIME_MS INT64_C(971211336000)

static struct log_entry parse(const char *line)
{
    struct log_entry entry;
    struct error err;

    if (!log_line_parse(str_from(line), &entry, &err))
        fail_msg("%s: %s", line, err.text);
    return entry;
}

TEST(reads_squid_native)
{
    struct log_entry entry = parse(SQUID "http://a.example/x - HIER_DIRECT/192.0.2.1 text/html");

    assert_int_equal(entry.time_ms, TIME_MS + 120);
    assert_str(entry.client, "192.0.2.7");
    assert_str(entry.method, "GET");
    assert_str(entry.url, "http://a.example/x");
    assert_int_equal(entry.status, 200);
    assert_int_equal(entry.size, 1934);
}

TEST(reads_common_and_combined)
{
    struct log_entry entry = parse(COMMON "\"GET /x HTTP/1.1\" 304 17 \"-\" \"Odd\" 500 1 agent\"");

    assert_int_equal(entry.time_ms, TIME_MS);
    assert_str(entry.client, "c1");
    assert_str(entry.method, "GET");
    assert_str(entry.url, "/x");
    assert_int_equal(entry.status, 304);
    assert_int_equal(entry.size, 17);
    assert_int_equal(parse(COMMON "\"GET /x HTTP/1.1\" 200 -").size, 0);
}

TEST(finds_the_url_in_odd_requests)
{
    static const char *const cases[][2] = {
        {COMMON "\"GET /old\" 200 1", "/old"},
        {COMMON "\"GET / \" 200 1", "/"},
        {COMMON "\"GET /a b   HTTP/V1.0\" 200 1", "/a b"},
        {COMMON "\"GET /a\" b HTTP/1.0\" 200 1", "/a\" b"},
        {COMMON "\"GET /a\\\"b HTTP/1.0\" 200 1", "/a\\\"b"},
        {COMMON "\"GET /\xff\xfe HTTP/1.0\"\t200\t1", "/\xff\xfe"},
        {COMMON "\"-\" 408 -", ""},
        {COMMON "\"\" 400 0", ""},
        {SQUID "http://a.example/a b/c bob HIER_NONE/- - [Host: a]", "http://a.example/a b/c"},
        {SQUID "http://[::1]/", "http://[::1]/"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_str(parse(cases[i][0]).url, cases[i][1]);
}

TEST(tells_a_site_from_a_client)
{
#define REST " [10/Oct/2000:13:55:36 -0700] \"GET / HTTP/1.1\" 200 1"
    static const char *const cases[][3] = {
        {"a.example:80 c1 - -" REST, "a.example:80", "c1"},
        {"c1 - Jo Bloggs" REST, "", "c1"},
        {"c1 ident -" REST, "", "c1"},
        {"c1, c2 - -" REST, "", "c1,"},
        {"[2001:db8::1] - -" REST, "", "[2001:db8::1]"},
        {"4711 - -" REST, "", "4711"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_str(parse(cases[i][0]).site, cases[i][1]);
        assert_str(parse(cases[i][0]).client, cases[i][2]);
    }
}

TEST(converts_times_to_utc)
{
#define AT(date) parse("c - - [" date "] \"GET /\" 200 1").time_ms
    assert_int_equal(AT("11/oct/2000:02:25:36 +05:30"), TIME_MS);
    assert_int_equal(AT("10/Oct/2000:20:55:36"), TIME_MS);
    assert_int_equal(AT("10/Oct/2000:20:55:36.25999 +0000"), TIME_MS + 259);
    assert_int_equal(AT("29/Feb/2000:00:00:00 +0000"), INT64_C(951782400000));
}

TEST(names_the_cause_of_an_unreadable_line)
{
    static const char *const cases[][2] = {
        {"", "not in Squid's"},
        {"Access log of Monday", "not in Squid's"},
        {"971211336.120 5 c1 TCP_MISS 1 GET /", "fourth field"},
        {"971211336.120 5 c1 TCP_MISS/200 1 GET", "before the URL"},
        {"971211336.120 5 c1 TCP_MISS/200 -5 GET /", "size"},
        {"c - - [30/Feb/2000:00:00:00 +0000] \"GET /\" 200 1", "date"},
        {"c - - [10/Okt/2000:00:00:00 +0000] \"GET /\" 200 1", "date"},
        {"c - - [10/Oct/2000:00:00:00 CEST] \"GET /\" 200 1", "date"},
        {COMMON "GET / 200 1", "quoted request"},
        {COMMON "\"GET / HTT", "no status"},
        {COMMON "\"GET /\" 200", "before the size"},
        {COMMON "\"GET /\" 200 1099511627777", "up to 1T"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct log_entry entry;
        struct error err;

        assert_false(log_line_parse(str_from(cases[i][0]), &entry, &err));
        assert_contains(err.text, cases[i][1]);
    }
}

TEST(judges_what_is_cacheable)
{
    static const struct {
        const char *line;
        enum log_verdict verdict;
    } cases[] = {
        {COMMON "\"GET /a\" 200 1", LOG_CACHEABLE},
        {COMMON "\"GET /a\" 304 0", LOG_CACHEABLE},
        {COMMON "\"HEAD /a\" 200 1", LOG_OTHER_METHOD},
        {COMMON "\"GET\" 200 1", LOG_OTHER_METHOD},
        {COMMON "\"GET /a\" 206 1", LOG_OTHER_STATUS},
        {"1.0 5 c1 TCP_MISS_ABORTED/000 0 GET http://a.example/", LOG_OTHER_STATUS},
        {COMMON "\"GET /a?\" 200 1", LOG_DYNAMIC},
        {COMMON "\"GET /cgi-bin/a\" 200 1", LOG_DYNAMIC},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct log_entry entry = parse(cases[i].line);

        assert_int_equal(log_entry_judge(&entry), cases[i].verdict);
    }
}

static bool lies_within(struct str part, struct str whole)
{
    return part.len == 0 || (part.ptr >= whole.ptr && part.ptr + part.len <= whole.ptr + whole.len);
}

/* Each line has an allocation of its exact size, so a sanitizer sees any read beyond it. */
TEST(stays_inside_damaged_lines)
{
    static const struct str seeds[] = {
        STR_INIT(SQUID "http://a.example/x y - HIER_DIRECT/- -"),
        STR_INIT("a.example " COMMON "\"GET /x HTTP/1.1\" 200 17 \"-\" \"agent\""),
    };
    static const char damage[] = " \t\"[]/:.-9\xff";
    struct rng rng = {1};
    unsigned readable = 0;

    for (unsigned round = 0; round < 50000; round++) {
        struct str seed = seeds[round % COUNT_OF(seeds)];
        size_t len = 1 + (size_t)rng_below(&rng, seed.len);
        char *bytes = memcpy(xmalloc(len), seed.ptr, len);
        struct str line = {bytes, len};
        struct log_entry entry;
        struct error err;

        for (uint64_t left = rng_below(&rng, 4); left > 0; left--)
            bytes[rng_below(&rng, len)] = damage[rng_below(&rng, sizeof damage)];
        if (log_line_parse(line, &entry, &err)) {
            readable++;
            assert_true(lies_within(entry.client, line) && lies_within(entry.site, line));
            assert_true(lies_within(entry.method, line) && lies_within(entry.url, line));
        }
        free(bytes);
    }
    assert_true(readable > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_squid_native),
        cmocka_unit_test(reads_common_and_combined),
        cmocka_unit_test(finds_the_url_in_odd_requests),
        cmocka_unit_test(tells_a_site_from_a_client),
        cmocka_unit_test(converts_times_to_utc),
        cmocka_unit_test(names_the_cause_of_an_unreadable_line),
        cmocka_unit_test(judges_what_is_cacheable),
        cmocka_unit_test(stays_inside_damaged_lines),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
