#include "peering/redis_address.h"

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
    };
    struct redis_address address;
    struct error err;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(redis_address_parse(str_from(cases[i].url), &address, &err));
        assert_string_equal(address.host, cases[i].host);
        assert_int_equal(address.port, cases[i].port);
    }
}

TEST(names_what_is_wrong_without_repeating_a_password)
{
    static const char *const cases[][2] = {
        {"", "redis://"},
        {"localhost:6379", "does not begin"},
        {"unix:///run/redis.sock", "does not begin"},
        {"rediss://host", "TLS"},
        {"redis://:hunter2@host", "password"},
        {"redis://user:hunter2/x@host", "password"},
        {"redis://host?password=hunter2", "options"},
        {"redis://host/3", "database"},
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
        cmocka_unit_test(names_what_is_wrong_without_repeating_a_password),
        cmocka_unit_test(refuses_a_host_that_does_not_fit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
