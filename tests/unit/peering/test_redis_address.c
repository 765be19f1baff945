#include "peering/redis/address.h"

#include "base/buf.h"
#include "tests/unit/unit.h"

TEST(reads_host_and_port)
{
    static const struct {
        const char *url;
        const char *host;
        uint16_t port;
    } cases[] = {
        {"redis://127.0.0.1:7000", "127.0.0.1", 7000},
        {"redis://bus.test", "bus.test", 6379},
        {"REDIS://[::1]:1/", "::1", 1},
        {"redis://localhost/0", "localhost", 6379},
        {"unix:///run/a%20b.sock", "/run/a b.sock", 0},
    };
    struct redis_address address;
    struct error err;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(redis_address_parse(str_from(cases[i].url), &address, &err));
        assert_string_equal(address.server.name, cases[i].host);
        assert_int_equal(address.server.port, cases[i].port);
    }
}

TEST(reads_a_login_and_a_database)
{
    static const char *const urls[] = {
        "redis://a%3Ab:p%40s/s:#@?@host/3",
        "redis+sentinel://a%3ab:p@s/s:#@?@host/main/3",
        "unix://a%3Ab:p%40s%2Fs%3A%23%40%3F@/redis.sock?db=3",
    };
    struct redis_address address;
    struct error err;

    for (size_t i = 0; i < COUNT_OF(urls); i++) {
        assert_true(redis_address_parse(str_from(urls[i]), &address, &err));
        assert_string_equal(address.user, "a:b");
        assert_string_equal(address.password, "p@s/s:#@?");
        assert_int_equal(address.database, 3);
    }
}

TEST(reads_sentinels)
{
    struct redis_address address;
    struct error err;

    assert_true(redis_address_parse(STR("redis+sentinel://one,[::1]:7/main"), &address, &err));
    assert_int_equal(address.sentinel_count, 2);
    assert_string_equal(redis_host_format(&address.sentinels[0]).text, "one:26379");
    assert_string_equal(redis_host_format(&address.sentinels[1]).text, "[::1]:7");
    assert_string_equal(address.master, "main");
}

TEST(names_what_is_wrong_without_repeating_a_password)
{
    static const char *const cases[][2] = {
        {"", "redis://"},
        {"localhost:6379", "does not begin"},
        {"unix://:hunter2@redis.sock", "not absolute"},
        {"unix:///redis.sock?password=hunter2", "options"},
        {"redis+sentinel://:hunter2@host", "master's name is missing"},
        {"redis+sentinel://a,,b/main", "host is missing"},
        {"redis+sentinel://a,b,c,d,e,f,g,h,i/main", "at most 8"},
        {"rediss://host", "TLS"},
        {"redis://:hunter2%@host", "password has a bad % escape"},
        {"redis://user:hunter2%00@host", "password has a bad % escape"},
        {"redis://user:hunter2", "port"},
        {"redis://host?password=hunter2", "options"},
        {"redis://host/hunter2", "database"},
        {"redis://", "host is missing"},
        {"redis://host:0", "port"},
        {"redis://host:65536", "port"},
        {"redis://::1", "brackets"},
        {"redis://one,two", "neither a name"},
    };
    struct redis_address address;
    struct error err;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(redis_address_parse(str_from(cases[i][0]), &address, &err));
        assert_contains(err.text, cases[i][1]);
        assert_null(strstr(err.text, "hunter2"));
    }
}

TEST(refuses_a_host_that_does_not_fit)
{
    struct redis_address address;
    struct buf url = {0};
    struct error err;

    buf_printf(&url, "redis://%0255d", 0);
    assert_true(redis_address_parse(buf_str(&url), &address, &err));
    buf_add_char(&url, '0');
    assert_false(redis_address_parse(buf_str(&url), &address, &err));
    buf_free(&url);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_host_and_port),
        cmocka_unit_test(reads_a_login_and_a_database),
        cmocka_unit_test(reads_sentinels),
        cmocka_unit_test(names_what_is_wrong_without_repeating_a_password),
        cmocka_unit_test(refuses_a_host_that_does_not_fit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
